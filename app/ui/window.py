"""The window of one run: the status strip over dockable panels, chosen by what the rig has."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QShowEvent
from PySide6.QtWidgets import (
    QApplication,
    QFileDialog,
    QMainWindow,
    QMenu,
    QMessageBox,
    QPushButton,
    QToolBar,
    QVBoxLayout,
    QWidget,
)
from shiboken6 import isValid

from ..report import FILE_TYPES
from . import saving, theme
from .averaging import Averaging
from .docks import SMALL_SCREEN_PX, Docks
from .heater_off import HeaterOff
from .heater_off_input import InputWatch
from .model import RunModel
from .notices import Notices
from .panels import infrared, loop, mode, oscillation, resistance, results, slope, trends
from .panels.events import EventLog
from .panels.plan import PlanTable
from .panels.setpoints import SetPoints
from .remote import Background, Remote
from .settings import settings
from .status_strip import StatusStrip
from .timeline import Timeline
from .widgets import Panel
from .writer import save_apart

_TICK_MS = 16
_ROUND_S = 0.25
_ANALYSES = (trends, slope, infrared, mode, loop, oscillation, results, resistance)


def _application() -> QApplication:
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    return app


def _run_in_parts(parts: Iterator[None]) -> None:
    """Input is taken between one part and the next."""
    for _ in parts:
        QTimer.singleShot(1, partial(_run_in_parts, parts))
        return


class RunWindow(QMainWindow):
    """Shows one run, going or finished."""

    def __init__(self, folder: Path) -> None:
        others_heat = InputWatch.shared().in_use
        model = RunModel(folder)
        super().__init__()
        self.model = model
        self.remote = Remote(model.folder, self)
        self.work = Background(self)  # apart from the commands, which must never wait for it
        self._name = model.folder.absolute().name + (
            " [SIMULATED]" if model.about["simulated"] else ""
        )
        self.setWindowTitle(f"{self._name} – heatbench")
        self.setDockNestingEnabled(True)
        self.resize(self.screen().availableGeometry().size())
        self.question: QMessageBox | None = None
        self.file_dialog: QFileDialog | None = None
        self._may_close = self._placed = False
        self._drawn: tuple[int, int] | None = None
        self._header = QToolBar(movable=False)
        self._header.setObjectName("header")
        self._header.toggleViewAction().setVisible(False)  # HEATER OFF cannot be hidden
        self.addToolBar(self._header)
        self.heater_off = HeaterOff(model, self)
        self.heater_off.make_safe.connect(lambda: self.notices.make_safe())
        self.rebuilding = False
        for _ in self._build():
            if others_heat:  # their HEATER OFF must not wait for this window
                QApplication.processEvents()
        for worker in (self.remote, self.work):
            worker.failed.connect(lambda text: self.notices.say(f"Not done: {text}", theme.ORANGE))
        self._next_round = 0.0
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._refresh)
        self._timer.start()

    def _build(self) -> Iterator[None]:
        """Everything that takes its colours from the theme. It pauses after each slow part."""
        model = self.model
        remote = self.remote
        self._due: list[Panel] = []
        self._hurry = True
        self.timeline = Timeline(model)
        self.timeline.moved.connect(self._redraw)
        self.panels: dict[str, Panel] = {}
        for make_panels in (*(analysis.panels for analysis in _ANALYSES), trends.spare_panels):
            self.panels |= make_panels(model, self.timeline)
            yield
        plan = PlanTable(model, remote)
        self.panels["Steps" if model.about["source"] == "replay" else "Plan"] = plan
        if model.rig.outputs and model.running:
            self.panels["Set-points"] = SetPoints(model, remote)
        self.panels["Events"] = EventLog(model, remote)
        for panel in self.panels.values():
            panel.ensurePolished()
            yield
        self.docks = Docks(self, self.panels, self._redraw)
        trend = self.panels.get("Temperatures")
        if isinstance(trend, trends.Trend):
            self.averaging = Averaging(model, self.timeline, trend.plot, self.work)
            trend.rows.addWidget(self.averaging)
            plan.step_chosen.connect(self.averaging.choose)
        for dock in self.docks.by_title.values():
            dock.hide()  # until it has its place
        yield
        self._build_header()

    def _build_header(self) -> None:
        self.strip = StatusStrip(self.model, self.heater_off.button)
        self.notices = Notices(self.model, self.remote)
        self.menus = {"Save": self._save_menu(), "View": self._view_menu()}
        self.notices.top_row.addWidget(self.timeline)
        for text, menu in self.menus.items():
            opener = QPushButton(text)
            opener.setMenu(menu)
            self.notices.top_row.addWidget(opener)
        header = QWidget()
        rows = QVBoxLayout(header)
        rows.setContentsMargins(4, 4, 4, 2)
        rows.setSpacing(4)
        rows.addWidget(self.strip)
        rows.addWidget(self.heater_off.alarm)
        rows.addWidget(self.notices)
        for action in self._header.actions():
            self._header.removeAction(action)
            action.deleteLater()
        self._header.addWidget(header)
        header.show()
        self.strip.refresh()
        self.notices.refresh()

    def _view_menu(self) -> QMenu:
        menu = QMenu(self.notices)
        menu.addActions([dock.toggleViewAction() for dock in self.docks.by_title.values()])
        menu.addSeparator()
        menu.addAction("Put all back in place", self.docks.arrange)
        other = next(name for name in theme.NAMES if name != theme.current)
        menu.addAction(f"{other.capitalize()} theme", partial(self.change_theme, other))
        return menu

    def _save_menu(self) -> QMenu:
        menu = QMenu(self.notices)
        menu.addAction("Report…", partial(self._save_results, report=True))
        menu.addAction("Data for other programs…", partial(self._save_results, report=False))
        menu.addSeparator()
        for title, panel in self.panels.items():
            if panel.plots:
                text = f"Picture of {title}…".replace("&", "&&")
                panel.addAction(menu.addAction(text, partial(self._save_picture, title)))
                panel.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        return menu

    def _save_results(self, *, report: bool) -> None:
        folder = self.model.folder.absolute()

        def write(path: Path) -> None:
            self.notices.say(f"Writing {path}…", theme.DIM)
            self.work.submit(partial(save_apart, folder, path), self._saved)

        types = {what: end for what, end in FILE_TYPES.items() if (end == ".html") == report}
        self.file_dialog = saving.ask_where(self, folder, types, write)

    def _save_picture(self, title: str) -> None:
        def write(path: Path) -> None:
            marked = "SIMULATED DATA · " if self.model.about["simulated"] else ""
            caption = f"{marked}{title} · {self.model.about['plan_name']}"
            self.work.submit(saving.draw_picture(self.panels[title], caption, path), self._saved)

        dock = self.docks.by_title[title]
        dock.show()
        dock.raise_()
        self.panels[title].refresh()
        suggested = self.model.folder.absolute() / title.replace("/", "-")
        self.file_dialog = saving.ask_where(self, suggested, saving.PICTURE_TYPES, write)

    def _saved(self, path: Path) -> None:
        self.notices.say(f"Saved {path}", theme.GREEN)

    def change_theme(self, name: str) -> None:
        """Builds every run's window anew, a part at a time, so that HEATER OFF is heard between."""
        settings().setValue("theme", name)
        windows = [
            window
            for window in _application().topLevelWidgets()
            if isinstance(window, RunWindow) and window.isVisible()
        ]
        if any(window.rebuilding for window in windows):
            return
        for window in windows:
            window._take_down()

        def parts() -> Iterator[None]:
            yield  # the old panels are freed first, or they too would be styled
            theme.apply(_application(), name)
            for window in windows:
                yield from window._rebuild()

        _run_in_parts(parts())

    def _take_down(self) -> None:
        self.rebuilding = True
        for menu in self.menus.values():
            menu.setEnabled(False)
        if self.file_dialog and isValid(self.file_dialog):
            self.file_dialog.setEnabled(False)
        self.docks.remember()
        self.docks.remove()

    def _rebuild(self) -> Iterator[None]:
        for _ in chain([None], self._build(), [None]):
            yield
            if not (isValid(self) and self._timer.isActive()):  # closed meanwhile
                return
        self._place()
        yield
        self.rebuilding = False
        if self.file_dialog and isValid(self.file_dialog):
            self.file_dialog.setEnabled(True)

    def _place(self) -> None:
        self._placed = True
        self.strip.set_compact(self.height() < SMALL_SCREEN_PX)
        self.docks.restore()
        self._redraw()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._placed:  # only now is the window's true size known
            self._place()

    def _redraw(self) -> None:
        """The operator has moved something, so every plot follows at once."""
        self._hurry = True

    def _refresh(self) -> None:
        """One panel a tick, so that the window is never busy for long."""
        if self.rebuilding:
            self.strip.refresh()
            self.notices.refresh()
            return
        now = time.perf_counter()
        if not self._due and now >= self._next_round:
            self._next_round = now + _ROUND_S
            self.strip.refresh()
            self.notices.refresh()
            state = (self.model.updates, self.model.tube)
            if state != self._drawn:
                self._drawn, self._due = state, self._visible_panels()
        if self._hurry:
            self._hurry, panels = False, self._visible_panels()
        else:
            panels = self._due[:1]
            self._due = self._due[1:]
        for panel in panels:
            panel.refresh()

    def _visible_panels(self) -> list[Panel]:
        return [panel for panel in self.panels.values() if not panel.visibleRegion().isEmpty()]

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.model.running and not self._may_close:
            event.ignore()
            if self.model.about["source"] == "replay":
                self.leave(stop=True)
            else:
                self._ask_before_closing()
            return
        if self._placed and self._timer.isActive() and not self.rebuilding:
            self.docks.remember()
        self._timer.stop()
        self.heater_off.close()
        self.remote.close()
        self.work.close()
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
            box.setWindowModality(Qt.WindowModality.NonModal)
            role = QMessageBox.ButtonRole
            stop = box.addButton("Stop the run", role.AcceptRole)
            stop.clicked.connect(lambda: self.leave(stop=True))
            keep = box.addButton("Keep it running", role.DestructiveRole)
            keep.clicked.connect(lambda: self.leave(stop=False))
            box.addButton("Cancel", role.RejectRole)
        heating = "The heater is on. " if self.model.live.heating else ""
        self.question.setText(f"{heating}Stop the run, or let it go on without this window?")
        self.question.show()
