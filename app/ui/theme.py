"""Colours and type. The hues are from Okabe and Ito's set, which colour-blind eyes tell apart.

The colours' names are rebound when the theme changes, so read them as `theme.NAME` when a widget
is built, never at import.
"""

import pyqtgraph as pg
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from ...analysis.modes import Mode
from .settings import settings

NAMES = ("dark", "light")
ALARM = "#d62c2c"
ON_ALARM = "#ffffff"
# In the light theme each hue is darkened until it can be read as text.
_COLOURS = {
    "WINDOW": ("#0f1318", "#e9edf2"),
    "PANEL": ("#171d25", "#ffffff"),
    "RAISED": ("#242d39", "#d9e0e8"),
    "LINE": ("#394555", "#a9b4c1"),
    "TEXT": ("#e9eef4", "#141a21"),
    "DIM": ("#9aa8b8", "#4d5a69"),
    "GREY": ("#6f7d8d", "#8592a0"),
    "ORANGE": ("#f0a51c", "#a86400"),
    "VERMILION": ("#f07a3a", "#c43e00"),
    "SKY": ("#56b4e9", "#0068a8"),
    "GREEN": ("#22c497", "#007a59"),
    "YELLOW": ("#f0e442", "#766900"),
    "PINK": ("#dd8fba", "#a8437f"),
}
WINDOW = PANEL = RAISED = LINE = TEXT = DIM = GREY = ""
ORANGE = VERMILION = SKY = GREEN = YELLOW = PINK = ""
SERIES: tuple[str, ...] = ()
MODES: dict[Mode, str] = {}
current = ""


def faded(colour: str, alpha: int) -> QColor:
    """A colour made translucent. An `alpha` of 255 leaves it as it is."""
    shade = QColor(colour)
    shade.setAlpha(alpha)
    return shade


def apply(app: QApplication, name: str | None = None) -> None:
    """The theme that was chosen last, unless one is named. Widgets must be built after it."""
    remembered = settings().value("theme")
    name = name or (str(remembered) if remembered in NAMES else NAMES[0])
    if name == current and app.styleSheet():
        return
    _bind(name)
    if not app.styleSheet():
        app.setStyle("Fusion")
    app.setStyleSheet("")  # replacing one sheet by another takes five times as long
    role = QPalette.ColorRole
    palette = QPalette(QColor(RAISED), QColor(WINDOW))
    for part, colour in {
        role.WindowText: TEXT,
        role.Text: TEXT,
        role.ButtonText: TEXT,
        role.ToolTipText: TEXT,
        role.Base: PANEL,
        role.AlternateBase: RAISED,
        role.ToolTipBase: RAISED,
        role.Highlight: SKY,
        role.Link: SKY,
        role.HighlightedText: WINDOW,
        role.PlaceholderText: GREY,
    }.items():
        palette.setColor(part, QColor(colour))
        palette.setColor(
            QPalette.ColorGroup.Disabled, part, QColor(GREY if colour == TEXT else colour)
        )
    app.setPalette(palette)
    font = app.font()
    font.setPointSizeF(max(font.pointSizeF(), 10.5))
    app.setFont(font)
    app.setStyleSheet(_style())
    pg.setConfigOptions(background=PANEL, foreground=DIM, imageAxisOrder="row-major")


def _bind(name: str) -> None:
    global current, SERIES, MODES
    globals().update({key: pair[NAMES.index(name)] for key, pair in _COLOURS.items()})
    current = name
    SERIES = (YELLOW, PINK, GREEN, ORANGE, SKY, VERMILION)
    MODES = {
        Mode.CONDUCTION: DIM,
        Mode.START_UP: SKY,
        Mode.INTERMITTENT: ORANGE,
        Mode.FULL_ACTIVATION: GREEN,
        Mode.DRY_OUT: VERMILION,
    }


def _style() -> str:
    return f"""
QMainWindow::separator {{ background: {WINDOW}; width: 6px; height: 6px; }}
QDockWidget {{ font-weight: 600; }}
QDockWidget::title {{ background: {RAISED}; padding: 3px 8px; }}
QWidget#panel, QFrame#tile {{ background: {PANEL}; }}
QFrame#tile {{ border-radius: 6px; }}
QToolBar {{ border: none; padding: 0; background: {WINDOW}; }}
QPushButton {{
    background: {RAISED}; border: 1px solid {LINE}; border-radius: 4px; padding: 4px 14px;
}}
QPushButton:hover, QPushButton:focus {{ border-color: {SKY}; }}
QPushButton:pressed {{ background: {LINE}; }}
QPushButton:disabled {{ color: {GREY}; background: {PANEL}; border-color: {RAISED}; }}
QPushButton#heaterOff {{
    background: {ALARM}; color: {ON_ALARM}; border: none; border-radius: 6px;
    font-size: 24px; font-weight: 800; padding: 0 20px;
}}
QPushButton#heaterOff:pressed {{ background: #8f1a1a; }}
QPushButton#heaterOff:disabled {{ background: {RAISED}; color: {GREY}; }}
QLineEdit {{ border: 1px solid {LINE}; border-radius: 3px; padding: 2px; }}
QLineEdit:disabled, QComboBox:disabled {{ background: transparent; border: 1px dotted {RAISED}; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {GREY}; width: 12px; height: 12px; }}
QLineEdit:focus {{ border-color: {SKY}; }}
QTabBar::tab {{ color: {DIM}; padding: 3px 12px; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {TEXT}; background: {RAISED}; border-bottom-color: {SKY}; }}
QToolButton#quiet {{ border: none; color: {DIM}; padding: 0 12px 0 2px; }}
QTableView, QPlainTextEdit, QListView {{ background: {PANEL}; border: none; }}
QTableView::item {{ padding: 0 5px; }}
QHeaderView::section {{ background: {PANEL}; color: {DIM}; border: none; padding: 2px 8px; }}
"""


_bind(NAMES[0])
