"""The window of one run: the status strip over dockable panels, chosen by what the rig has."""

import time
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import (
    QDockWidget,
    QMainWindow,
    QMenu,
    QMessageBox,
    QPushButton,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from .model import RunModel
from .notices import Notices
from .panels import infrared, loop, mode, oscillation, resistance, slope, trends
from .panels.events import EventLog
from .panels.plan import PlanTable
from .panels.setpoints import SetPoints
from .remote import Remote
from .status_strip import HEATER_OFF_KEY, StatusStrip
from .timeline import Timeline
from .widgets import Panel

_FRAME_MS = 125
_REFUSAL_MS = 8000
_SMALL_SCREEN_PX = 950
_WIDTHS = {"left": 40, "middle": 29, "right": 31}
_ANALYSES = (trends, slope, infrared, mode, loop, oscillation, resistance)


class RunWindow(QMainWindow):
    def __init__(self, folder: Path) -> None:
        model = RunModel(folder)
        super().__init__()
        self.model = model
        self.remote = Remote(model.folder, self)
        marked = " [SIMULATED]" if model.about["simulated"] else ""
        self.setWindowTitle(f"{model.folder.absolute().name}{marked} – heatbench")
        self.setDockNestingEnabled(True)
        self.resize(self.screen().availableGeometry().size())

        self.timeline = Timeline(model)
        self.strip = StatusStrip(model, self.remote)
        self.notices = Notices(model, self.remote)
        self.panels = self._make_panels()
        self.docks = {title: self._dock(title, panel) for title, panel in self.panels.items()}
        self._add_header()
        self.arrange()

        shortcut = QShortcut(QKeySequence(HEATER_OFF_KEY), self)  # floating panels included
        shortcut.setAutoRepeat(False)
        shortcut.activated.connect(self.strip.heater_off.click)
        self.question: QMessageBox | None = None
        self._may_close = self._arranged = False
        self._drawn: tuple[int, int] | None = None
        self._refusal_timer = QTimer(self, singleShot=True, interval=_REFUSAL_MS)
        self._refusal_timer.timeout.connect(lambda: self._show_refusal(""))
        self.remote.failed.connect(self._show_refusal)
        self.timeline.moved.connect(self._redraw)
        self._last_tick = time.perf_counter()
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._refresh)
        self._timer.start()
        self._refresh()

    def _make_panels(self) -> dict[str, Panel]:
        model, remote = self.model, self.remote
        panels: dict[str, Panel] = {}
        for analysis in _ANALYSES:
            panels |= analysis.panels(model, self.timeline)
        panels["Plan"] = PlanTable(model, remote)
        if model.rig.outputs and model.running:
            panels["Set-points"] = SetPoints(model, remote)
        return panels | {"Events": EventLog(model, remote)}

    def _dock(self, title: str, panel: Panel) -> QDockWidget:
        replayed = title == "Plan" and self.model.about["source"] == "replay"
        dock = QDockWidget("Steps" if replayed else title, self)
        dock.setObjectName(title)
        dock.setWidget(panel)
        dock.visibilityChanged.connect(self._redraw)
        return dock

    def _add_header(self) -> None:
        menu = QMenu(self)
        menu.addActions([dock.toggleViewAction() for dock in self.docks.values()])
        menu.addSeparator()
        menu.addAction("Put all back in place", self.arrange)
        chooser = QPushButton("Panels")
        chooser.setMenu(menu)
        self.notices.top_row.addWidget(self.timeline)
        self.notices.top_row.addWidget(chooser)
        header = QWidget()
        rows = QVBoxLayout(header)
        rows.setContentsMargins(4, 4, 4, 4)
        rows.addWidget(self.strip)
        rows.addWidget(self.notices)
        bar = QToolBar(movable=False)
        bar.addWidget(header)
        bar.toggleViewAction().setVisible(False)  # the strip, with HEATER OFF, cannot be hidden
        self.addToolBar(bar)

    def arrange(self) -> None:
        small = self.height() < _SMALL_SCREEN_PX
        places = {title: panel.place for title, panel in self.panels.items()}
        tabs = {t: p.behind for t, p in places.items() if small and p.behind and p.behind in places}
        heights = {
            side: {t: p.height for t, p in places.items() if p.column == side and t not in tabs}
            for side in _WIDTHS
        }
        columns = [(_WIDTHS[side], titles) for side, titles in heights.items()]
        if len(heights["middle"]) == 1:  # the event log alone does not need a column
            columns = [(58, heights["left"]), (42, heights["right"] | heights["middle"])]
        columns = [(width, titles) for width, titles in columns if titles]
        for dock in self.docks.values():
            dock.setFloating(False)
            self.removeDockWidget(dock)
        across, down = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
        stacks = [[self.docks[title] for title in titles] for _, titles in columns]
        for stack in stacks:
            self.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, stack[0], across)
        for stack in stacks:
            for above, below in pairwise(stack):
                self.splitDockWidget(above, below, down)
        for title, front in tabs.items():
            self.tabifyDockWidget(self.docks[front], self.docks[title])
        for dock in self.docks.values():
            dock.show()
        for front in tabs.values():
            self.docks[front].raise_()
        widths = [self.width() * width // 100 for width, _ in columns]
        self.resizeDocks([stack[0] for stack in stacks], widths, across)
        for stack, (_, titles) in zip(stacks, columns, strict=True):
            height = (self.height() - 150) / sum(titles.values())
            self.resizeDocks(stack, [round(height * share) for share in titles.values()], down)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._arranged:  # only now is the window's true size known
            self._arranged = True
            self.arrange()

    def _redraw(self) -> None:
        self._drawn = None

    def _refresh(self) -> None:
        self.strip.refresh()
        self.notices.refresh()
        # A tick that comes late means that the last drawing was slow: leave this one to the user.
        last, self._last_tick = self._last_tick, time.perf_counter()
        late = self._last_tick - last > 1.5e-3 * _FRAME_MS
        if (state := (self.model.updates, self.model.tube)) != self._drawn and not late:
            self._drawn = state
            for panel in self.panels.values():
                if not panel.visibleRegion().isEmpty():
                    panel.refresh()

    def _show_refusal(self, text: str) -> None:
        self.notices.refusal.setText(f"Not done: {text}" if text else "")
        if text:
            self._refusal_timer.start()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.model.running and not self._may_close:
            event.ignore()
            if self.model.about["source"] == "replay":
                self.leave(stop=True)
            else:
                self._ask_before_closing()
            return
        self._timer.stop()
        self.remote.close()
        self.model.close()
        event.accept()

    def leave(self, *, stop: bool) -> None:
        """Close without asking. If the run is to stop, only once the engine has agreed."""

        def close(_: object = None) -> None:
            self._may_close = True
            self.close()

        if stop and self.model.running:
            self.remote.send("stop", close)
        else:
            close()

    def _ask_before_closing(self) -> None:
        """Not modal: HEATER OFF must work at all times."""
        if self.question is None:
            self.question = box = QMessageBox(self)
            box.setWindowTitle("The run is still going")
            box.setText("Stop the run, or let it go on without this window?")
            box.setWindowModality(Qt.WindowModality.NonModal)
            role = QMessageBox.ButtonRole
            stop = box.addButton("Stop the run", role.AcceptRole)
            stop.clicked.connect(lambda: self.leave(stop=True))
            keep = box.addButton("Keep it running", role.DestructiveRole)
            keep.clicked.connect(lambda: self.leave(stop=False))
            box.addButton("Cancel", role.RejectRole)
            QShortcut(QKeySequence(HEATER_OFF_KEY), box).activated.connect(
                self.strip.heater_off.click
            )
        self.question.show()
