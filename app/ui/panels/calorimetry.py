"""The calorimeter's figures with what their uncertainty is made of, and h against the heat."""

from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QWidget

from ...record.words import with_uncertainty
from ...rig.loop import has_calorimeter
from .. import theme
from ..model import RunModel
from ..widgets import FittedText, Panel, Place

_ROWS = {
    "heat_out": ("Heat out", "w", "W"),
    "evaporator_h": ("h", "w_per_m2_k", "W/m²K"),
    "resistance": ("R", "k_per_w", "K/W"),
    "superheat": ("Superheat", "k", "K"),
    "heat_balance": ("Out / in", "percent", "%"),
}


def present_figures(model: RunModel) -> dict[str, Any]:
    """Those of this moment, or the last step's once the run has ended."""
    return model.live["now"] if model.live else next(reversed(model.steps), {})


class BudgetBar(QWidget):
    """Each source's share of a variance, with the largest named."""

    def __init__(self) -> None:
        super().__init__()
        self.text, self._shares = "", list[float]()
        self.setMinimumSize(90, 16)
        self.setMaximumHeight(24)

    def show_budget(self, budget: dict[str, float]) -> None:
        parts = [f"{name} {100 * share:.0f} %" for name, share in budget.items() if share > 0.005]
        self.text, self._shares = next(iter(parts), ""), list(budget.values())
        self.setToolTip("".join(f"<div>{escape(part)}</div>" for part in parts))
        self.setAccessibleName(", ".join(parts))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.RAISED))
            left = 0.0
            for number, share in enumerate(self._shares):
                width = share * self.width()
                colour = theme.faded(theme.GREY if number else theme.SKY, 110)
                painter.fillRect(QRectF(left, 0, max(width - 1, 0), self.height()), colour)
                left += width
            font = painter.font()
            font.setPixelSize(13)
            painter.setFont(font)
            painter.setPen(QColor(theme.TEXT))
            area = self.rect().adjusted(5, 0, 0, 0)
            painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, self.text)


class CalorimetryTable(Panel):
    place = Place("middle", 22)

    def __init__(self, model: RunModel) -> None:
        super().__init__()
        self._model, rig = model, model.rig
        hot, calorimeter = rig.with_role("evaporator"), has_calorimeter(rig)
        wanted = {
            "heat_out": calorimeter,
            "evaporator_h": rig.loop and rig.loop.evaporator,
            "resistance": calorimeter and hot,
            "superheat": hot and rig.with_role("chamber"),
            "heat_balance": calorimeter and rig.with_role("power"),
        }
        self.values = {key: FittedText(17, theme.TEXT, bold=True) for key in _ROWS if wanted[key]}
        self.budgets = {key: BudgetBar() for key in self.values}
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        grid.addWidget(_caption("± is the 95 % interval"), 0, 1)
        grid.addWidget(_caption("largest source"), 0, 2)
        for row, key in enumerate(self.values, start=1):
            cells = (_caption(_ROWS[key][0]), self.values[key], self.budgets[key])
            for column, cell in enumerate(cells):
                grid.addWidget(cell, row, column)
        for column, share in enumerate((20, 47, 33)):
            grid.setColumnStretch(column, share)
        self.rows.addLayout(grid, 1)
        self.losses = FittedText(14, theme.TEXT)
        self.rows.addWidget(self.losses)

    def refresh(self) -> None:
        now = present_figures(self._model)
        for key, text in self.values.items():
            _, suffix, unit = _ROWS[key]
            value = now.get(f"{key}_{suffix}")
            figure = with_uncertainty(value, now.get(f"{key}_uncertainty_{suffix}"))
            text.show_text(figure if value is None else f"{figure} {unit}")
            budget = {} if value is None else now["uncertainty_budget"][key]
            self.budgets[key].show_budget(budget)
        losses = {
            "Lost or stored": now.get("heat_lost_w"),
            "Chamber loss": now.get("chamber_loss_w"),
        }
        known = (f"{what} {watts:z.1f} W" for what, watts in losses.items() if watts is not None)
        self.losses.show_text("  ·  ".join(known))


def _caption(text: str) -> FittedText:
    made = FittedText(14, theme.DIM)
    made.show_text(text)
    return made


class EvaporatorPlot(Panel):
    """A point for each step that settled."""

    place = Place("middle", 23, behind="Calorimetry")

    def __init__(self, model: RunModel) -> None:
        super().__init__()
        self._model = model
        self.plot = self.add_plot("h (W/m²K)", "heat out (W)")
        self.plot.showGrid(x=True, y=True, alpha=0.25)
        self._bars = pg.ErrorBarItem(pen=pg.mkPen(theme.TEXT, width=1.5))
        self.points = pg.ScatterPlotItem(size=9, brush=theme.SKY, pen=theme.WINDOW)
        self.plot.addItem(self._bars)
        self.plot.addItem(self.points)
        self._shown: Any = None

    def refresh(self) -> None:
        if (steps := self._model.steps) is self._shown:
            return
        self._shown = steps
        keys = ("heat_out_w", "evaporator_h_w_per_m2_k", "evaporator_h_uncertainty_w_per_m2_k")
        rows = [[step.get(key) for key in keys] for step in steps if step["settled"]]
        heat_w, h, error = np.array([row for row in rows if None not in row]).reshape(-1, 3).T
        right, top = 1.15 * max(heat_w, default=100.0), 1.15 * max(h + error, default=1000.0)
        self.points.setData(heat_w, h)
        self._bars.setData(x=heat_w, y=h, height=2 * error, beam=right / 60)
        self.plot.setRange(xRange=(0, right), yRange=(0, top), padding=0)
