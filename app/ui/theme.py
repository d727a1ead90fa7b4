"""Colours and type. The hues are from Okabe and Ito's set, which colour-blind eyes tell apart."""

import pyqtgraph as pg
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from ...analysis.modes import Mode

WINDOW = "#0f1318"
PANEL = "#171d25"
RAISED = "#242d39"
LINE = "#394555"
TEXT = "#e9eef4"
DIM = "#9aa8b8"
GREY = "#6f7d8d"
ORANGE = "#f0a51c"
VERMILION = "#f07a3a"
SKY = "#56b4e9"
GREEN = "#22c497"
YELLOW = "#f0e442"
PINK = "#dd8fba"
ALARM = "#d62c2c"

SERIES = (YELLOW, PINK, GREEN, ORANGE, SKY, VERMILION)
MODES = {
    Mode.CONDUCTION: DIM,
    Mode.START_UP: SKY,
    Mode.INTERMITTENT: ORANGE,
    Mode.FULL_ACTIVATION: GREEN,
    Mode.DRY_OUT: VERMILION,
}

_STYLE = f"""
QMainWindow::separator {{ background: {WINDOW}; width: 6px; height: 6px; }}
QDockWidget {{ font-weight: 600; }}
QDockWidget::title {{ background: {RAISED}; padding: 3px 8px; }}
QWidget#panel, QFrame#tile {{ background: {PANEL}; }}
QFrame#tile {{ border-radius: 6px; }}
QToolBar {{ border: none; padding: 0; background: {WINDOW}; }}
QPushButton {{
    background: {RAISED}; border: 1px solid {LINE}; border-radius: 4px; padding: 5px 14px;
}}
QPushButton:hover, QPushButton:focus {{ border-color: {SKY}; }}
QPushButton:pressed {{ background: {LINE}; }}
QPushButton:disabled {{ color: {GREY}; background: {PANEL}; border-color: {RAISED}; }}
QPushButton#heaterOff {{
    background: {ALARM}; color: white; border: none; border-radius: 6px;
    font-size: 24px; font-weight: 800; padding: 0 20px;
}}
QPushButton#heaterOff:pressed {{ background: #8f1a1a; }}
QPushButton#heaterOff:disabled {{ background: {RAISED}; color: {GREY}; }}
QTableView, QPlainTextEdit, QListView {{ background: {PANEL}; border: none; }}
QTableView::item {{ padding: 0 5px; }}
QHeaderView::section {{ background: {PANEL}; color: {DIM}; border: none; padding: 2px 8px; }}
"""


def faded(colour: str, alpha: int) -> QColor:
    shade = QColor(colour)
    shade.setAlpha(alpha)
    return shade


def apply(app: QApplication) -> None:
    app.setStyle("Fusion")
    role = QPalette.ColorRole
    palette = QPalette(QColor(RAISED), QColor(WINDOW))
    for part, colour in {
        role.WindowText: TEXT,
        role.Text: TEXT,
        role.ButtonText: TEXT,
        role.Base: WINDOW,
        role.Highlight: SKY,
        role.HighlightedText: WINDOW,
        role.PlaceholderText: GREY,
    }.items():
        palette.setColor(part, QColor(colour))
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor(colour).darker(200))
    app.setPalette(palette)
    font = app.font()
    font.setPointSizeF(max(font.pointSizeF(), 10.5))
    app.setFont(font)
    app.setStyleSheet(_STYLE)
    pg.setConfigOptions(background=PANEL, foreground=DIM, imageAxisOrder="row-major")
