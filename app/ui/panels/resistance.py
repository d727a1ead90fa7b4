"""Thermal resistance against heat load, a point for each finished step."""

from typing import Any

import numpy as np
import pyqtgraph as pg

from .. import theme
from ..model import RunModel
from ..timeline import Timeline
from ..widgets import Panel, Place


def panels(model: RunModel, timeline: Timeline) -> dict[str, Panel]:
    wanted = all(map(model.rig.with_role, ("evaporator", "condenser", "power")))
    return {"Resistance": ResistancePlot(model)} if wanted else {}


class ResistancePlot(Panel):
    place = Place("right", 27)

    def __init__(self, model: RunModel) -> None:
        super().__init__()
        self._model = model
        self.plot = self.add_plot("R (K/W)", "heat load (W)")
        self.plot.showGrid(x=True, y=True, alpha=0.25)
        self.bars = pg.ErrorBarItem(pen=pg.mkPen(theme.TEXT, width=1.5))
        self.settled = pg.ScatterPlotItem(size=11, brush=theme.SKY, pen=theme.WINDOW)
        self.unsettled = pg.ScatterPlotItem(
            size=11, brush=None, pen=pg.mkPen(theme.ORANGE, width=2)
        )
        self._now = pg.ScatterPlotItem(size=13, symbol="+", brush=theme.YELLOW, pen=None)
        legend = self.plot.addLegend(offset=(-4, 2), labelTextColor=theme.DIM, colCount=3)
        self.plot.addItem(self.bars)
        for name, item in (
            ("steady", self.settled),
            ("unsettled", self.unsettled),
            ("now", self._now),
        ):
            self.plot.addItem(item)
            legend.addItem(item, name)
        self._shown: Any = None

    def refresh(self) -> None:
        live = self._model.live
        now = live.get("now", {}) if live.get("step_start_s") is not None else {}
        if (self._model.steps, now) == self._shown:
            return
        self._shown = (self._model.steps, now)
        steps = [step for step in self._model.steps if step["resistance_k_per_w"] is not None]
        load, value, error = _columns(steps)
        settled = np.array([step["settled"] for step in steps], bool)
        self.settled.setData(load[settled], value[settled])
        self.unsettled.setData(load[~settled], value[~settled])
        now_load, now_value, _ = _columns(
            [now] if now.get("resistance_k_per_w") is not None else []
        )
        self._now.setData(now_load, now_value)
        right = 1.15 * max([*load, *now_load], default=100.0)
        self.bars.setData(x=load, y=value, height=2 * error, beam=right / 60)
        top = 1.3 * max([*(value + error), *now_value, 0.01])
        self.plot.setRange(xRange=(0, right), yRange=(min([0, *value]), top), padding=0)


def _columns(results: list[dict[str, Any]]) -> Any:
    keys = ("load_w", "resistance_k_per_w", "resistance_uncertainty_k_per_w")
    return np.array([[each[key] or 0.0 for each in results] for key in keys])
