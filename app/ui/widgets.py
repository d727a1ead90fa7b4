"""Small parts that several panels use."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import pyqtgraph as pg
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from . import theme

_LEGEND_PX = 40


class Place(NamedTuple):
    """Where a panel first goes: trends to the left, results to the right, the rest between."""

    column: Literal["left", "middle", "right"]
    height: int  # against the others of its column
    behind: str | None = None  # the panel whose tab it shares on a small screen
    hidden: bool = False  # until it is chosen in the View menu


class Panel(QWidget):
    """The contents of one dock."""

    place = Place("middle", 25)

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.plots: list[Any] = []
        self.rows = QVBoxLayout(self)
        self.rows.setContentsMargins(6, 4, 6, 4)
        self.rows.setSpacing(3)

    def refresh(self) -> None:
        raise NotImplementedError

    def add_plot(self, left: str, bottom: str, **options: Any) -> Any:
        """Returns the PlotItem. Labels are HTML, so users' words must be escaped."""
        widget = pg.PlotWidget(enableMenu=False, **options)
        widget.setMinimumSize(160, 70)
        widget.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)  # the panel's is shown
        plot: Any = widget.getPlotItem()
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        plot.layout.setContentsMargins(0, 6, 8, 0)
        for side, text in (("left", left), ("bottom", bottom)):
            axis = plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(theme.GREY)
            axis.setTextPen(theme.DIM)
            axis.setStyle(maxTickLevel=1)
            if text:
                axis.setLabel(text, color=theme.DIM)
        self.rows.addWidget(widget, 1)
        self.plots.append(plot)
        return plot


class FittedText(QWidget):
    """One line of plain text, as large as `pixels` but shrunk to fit, so it is never cut off."""

    def __init__(self, pixels: int, colour: str, *, bold: bool = False) -> None:
        super().__init__()
        self.text = ""
        self.colour = colour
        self._pixels = pixels
        self._bold = bold
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_text(self, text: str, colour: str | None = None) -> None:
        if (text, colour or self.colour) != (self.text, self.colour):
            self.text = text
            self.colour = colour or self.colour
            self.setAccessibleName(text)
            self.update()

    def set_pixels(self, pixels: int) -> None:
        self._pixels = pixels
        self.updateGeometry()

    def sizeHint(self) -> QSize:
        return QSize(40, round(1.25 * self._pixels))

    def paintEvent(self, event: QPaintEvent) -> None:
        font = QFont(self.font())
        font.setBold(self._bold)
        font.setPixelSize(self._pixels)
        while (
            font.pixelSize() > 8 and QFontMetrics(font).horizontalAdvance(self.text) > self.width()
        ):
            font.setPixelSize(font.pixelSize() - 1)
        with QPainter(self) as painter:
            painter.setFont(font)
            painter.setPen(QColor(self.colour))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, self.text)


def legend_room(plot: Any) -> float:
    """What to multiply a plot's top by, so that no point lies under a one-line legend."""
    height_px = max(plot.vb.height(), 2 * _LEGEND_PX)
    return height_px / (height_px - _LEGEND_PX)


def plain_label(text: str = "", colour: str = "", *, wrap: bool = False) -> QLabel:
    """A label that never takes its text for HTML."""
    label = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    if colour:
        label.setStyleSheet(f"color: {colour}")
    return label


def show_in(label: QLabel, text: str, colour: str) -> None:
    """Give a label its text and its colour."""
    label.setText(text)
    label.setStyleSheet(f"color: {colour}")


def button(text: str, on_click: Callable[[], object]) -> QPushButton:
    """A push button that calls `on_click`."""
    made = QPushButton(text)
    made.clicked.connect(lambda: on_click())
    return made


def number_in(text: str) -> float | None:
    """What the operator typed, with a decimal point or a comma."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
