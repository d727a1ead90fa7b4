"""Temperature against the distance round the loop, and where the two-phase region ends."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QLabel, QSizePolicy

from ...results.step import Figures
from ...rig.loop import round_the_loop
from .. import theme
from ..model import RunModel
from ..widgets import FittedText, Panel, Place
from .trends import legend_entry

_MIN_RANGE_K = 10.0


class LoopProfile(Panel):
    """The temperatures round the loop, as they are now."""

    place = Place("middle", 36)

    def __init__(self, model: RunModel) -> None:
        super().__init__()
        self._model = model
        self._positions_m = round_the_loop(model.rig)
        colours = {
            "chamber": theme.GREEN,
            "evaporator": theme.VERMILION,
            "vapour": theme.ORANGE,
            "condenser": theme.SKY,
            "liquid": theme.PINK,
        }
        roles = [model.rig.signals[name].role or "" for name in self._positions_m]
        self._brushes = np.array([pg.mkBrush(colours.get(role, theme.GREY)) for role in roles])
        self._along_m = np.array(list(self._positions_m.values()))
        self._condenser_m = next(
            (at_m for at_m, role in zip(self._along_m, roles, strict=True) if role == "condenser"),
            0,
        )
        entries = (legend_entry(colour, role) for role, colour in colours.items() if role in roles)
        legend = QLabel(f"<small>{'&nbsp; '.join(entries)}</small>")
        legend.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.rows.addWidget(legend)
        self.plot = self.add_plot("°C", "distance round the loop (m)")
        self.plot.showGrid(y=True, alpha=0.25)
        self.plot.setXRange(self._along_m[0], self._along_m[-1], padding=0.04)
        self.region = pg.LinearRegionItem(
            movable=False, brush=theme.faded(theme.SKY, 40), pen=pg.mkPen(None)
        )
        self.region.hide()
        self._line = pg.PlotCurveItem(pen=pg.mkPen(theme.GREY, width=1.5), antialias=True)
        self.points = pg.ScatterPlotItem(size=10, pen=theme.WINDOW)
        for item in (self.region, self._line, self.points):
            self.plot.addItem(item)
        self.lines = [FittedText(14, theme.TEXT) for _ in range(2)]
        for line in self.lines:
            self.rows.addWidget(line)

    def refresh(self) -> None:
        model = self._model
        now = self._model.figures
        read = model.latest if model.live.has_engine else now.means.get
        celsius = np.array([read(name) for name in self._positions_m], float)
        known = np.isfinite(celsius)
        self._line.setData(self._along_m[known], celsius[known])
        self.points.setData(self._along_m[known], celsius[known], brush=self._brushes[known])
        if known.any():
            low = celsius[known].min()
            high = celsius[known].max()
            top = max(high, low + _MIN_RANGE_K)
            self.plot.setYRange(5 * math.floor(low / 5), 5 * math.ceil(top / 5), padding=0.08)
        end_m = now.two_phase_end_m
        self.region.setVisible(end_m is not None)
        if end_m is not None:
            self.region.setRegion((self._condenser_m, end_m))
        self.lines[0].show_text(_two_phase_words(now))
        colour = theme.ORANGE if now.reversal_period_s else theme.TEXT
        self.lines[1].show_text(_flow_words(now), colour)


def _two_phase_words(now: Figures) -> str:
    match now.two_phase_end_between:
        case [last, None]:
            return f"Two-phase (shaded) all the way to {last}"
        case [last, first]:
            return f"Two-phase region (shaded) ends between {last} and {first}"
    return "No two-phase region in the condenser" if Figures.two_phase_end_m.is_in(now) else ""


def _flow_words(now: Figures) -> str:
    parts = []
    if now.flow == "none":
        parts.append("Not started")
    if delay_s := now.start_up_s:
        parts.append(f"Started after {delay_s:.0f} s")
    if period_s := now.reversal_period_s:
        parts.append(f"Flow reverses every {period_s:.0f} s")
    elif Figures.reversals.is_in(now):
        parts.append("Flow has reversed" if now.reversals else "No flow reversals")
    return "  ·  ".join(parts)
