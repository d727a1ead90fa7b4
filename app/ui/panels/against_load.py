"""A chosen figure of the oscillation or the wall against heat load, a point for each step."""

from collections.abc import Callable
from functools import partial
from html import escape
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QComboBox

from ...record.words import with_uncertainty
from ...rig.oscillation import stations
from ...rig.rig import Rig
from .. import theme
from ..model import RunModel
from ..widgets import FittedText, Panel, Place, legend_room
from .spectra import present

_Result = dict[str, Any]
_Figure = tuple[float | None, float | None]  # value, uncertainty


class _View(NamedTuple):
    axis: str
    lines: dict[str, Callable[[_Result], _Figure]]


def _at_station(number: int, key: str, result: _Result) -> _Figure:
    found = result.get("oscillation")
    return found["stations"][number][key] if found else None, None


def _spatial_mean(result: _Result) -> _Figure:
    return (result.get("oscillation") or {}).get("mean_frequency_hz"), None


def _of_wall(key: str, result: _Result) -> _Figure:
    figure = (result.get("conduction") or {}).get(key, {})
    return figure.get("value"), figure.get("uncertainty")


def _views(rig: Rig) -> dict[str, _View]:
    places = list(enumerate(stations(rig)))
    hertz = {each.name: partial(_at_station, n, "frequency_hz") for n, each in places}
    lags = {e.name: partial(_at_station, n, "lag_s") for n, e in places if e.fluid and e.wall}
    mean = {"mean": _spatial_mean} if len(places) > 1 else {}
    views = {"Mean frequency": _View("Hz", hertz | mean), "Lag of the wall": _View("s", lags)}
    if rig.oscillation and rig.oscillation.tube:
        sides = {s: partial(_of_wall, f"{s}_conductivity_w_per_m_k") for s in ("fluid", "wall")}
        views["Effective conductivity"] = _View("W/(m K)", sides)
        for title, axis, name, key in (
            ("Heat transfer coefficient", "W/(m² K)", "h", "h_w_per_m2_k"),
            ("Nusselt number", "Nu", "Nu", "nusselt"),
            ("Heat carried by the walls", "% of the load", "walls", "wall_share_percent"),
        ):
            views[title] = _View(axis, {name: partial(_of_wall, key)})
    return {title: view for title, view in views.items() if view.lines}


class AgainstLoad(Panel):
    place = Place("right", 38)

    def __init__(self, model: RunModel) -> None:
        super().__init__()
        self._model, self._views = model, _views(model.rig)
        self.chooser = QComboBox()
        self.chooser.setAccessibleName("What is plotted")
        self.chooser.addItems(list(self._views))
        self.rows.addWidget(self.chooser)
        self.plot = self.add_plot("", "heat load (W)")
        self.plot.showGrid(x=True, y=True, alpha=0.25)
        self._legend = self.plot.addLegend(offset=(2, 1), labelTextColor=theme.DIM, colCount=4)
        self.lines: dict[str, tuple[Any, Any, Any]] = {}
        tube = model.rig.oscillation and model.rig.oscillation.tube
        self.figures = [FittedText(14, theme.TEXT) for _ in range(2 if tube else 0)]
        for line in self.figures:
            self.rows.addWidget(line)
        self._shown: Any = None
        self.chooser.currentIndexChanged.connect(self._choose)
        self._choose()

    def _choose(self) -> None:
        view = self._views[self.chooser.currentText()]
        self.plot.clear()
        self._legend.clear()
        self.plot.getAxis("left").setLabel(view.axis, color=theme.DIM)
        self.lines, self._shown = {}, None
        for name, colour in zip(view.lines, cycle(theme.SERIES), strict=False):
            pen = pg.mkPen(colour, width=1.5)
            points = pg.PlotDataItem(pen=pen, symbol="o", symbolSize=8, symbolBrush=colour)
            points.setSymbolPen(None)
            now = pg.ScatterPlotItem(size=12, symbol="+", brush=colour, pen=None)
            self.lines[name] = (points, pg.ErrorBarItem(pen=pen), now)
            for item in self.lines[name]:
                self.plot.addItem(item)
            self._legend.addItem(points, escape(name))
        self.refresh()

    def refresh(self) -> None:
        model, now = self._model, present(self._model)
        stepping = model.live.get("step_start_s") is not None
        if (model.steps, now, stepping) == self._shown:
            return
        self._shown = (model.steps, now, stepping)
        right, low, high = 0.0, 0.0, 0.0
        for name, read in self._views[self.chooser.currentText()].lines.items():
            points, bars, mark = self.lines[name]
            load, value, error = _columns(model.steps, read)
            now_load, now_value, _ = _columns([now] if stepping else [], read)
            points.setData(load, value)
            bars.setData(x=load, y=value, height=2 * error)
            mark.setData(now_load, now_value)
            right = max([right, *load, *now_load])
            low, high = min([low, *(value - error)]), max([high, *(value + error), *now_value])
        ranges = {
            "xRange": (0, 1.15 * right or 100),
            "yRange": (low, legend_room(self.plot) * high or 1),
        }
        self.plot.setRange(**ranges, padding=0)
        for line, text in zip(self.figures, _in_words(now), strict=False):
            line.show_text(text)


def _columns(results: list[_Result], read: Callable[[_Result], _Figure]) -> Any:
    rows = ((each.get("load_w"), *read(each)) for each in results)
    known = [(w, value, error or 0.0) for w, value, error in rows if None not in (w, value)]
    return np.array(known, float).reshape(-1, 3).T


def _in_words(result: _Result) -> list[str]:
    fluid, wall, apart, h, nusselt, share = (
        with_uncertainty(*_of_wall(key, result))
        for key in (
            "fluid_conductivity_w_per_m_k",
            "wall_conductivity_w_per_m_k",
            "conductivity_difference_percent",
            "h_w_per_m2_k",
            "nusselt",
            "wall_share_percent",
        )
    )
    return [
        f"k_eff: fluid {fluid}, wall {wall} W/(m K), {apart} % apart",
        f"h {h} W/(m² K)  ·  Nu {nusselt}  ·  walls carry {share} %",
    ]
