"""The set-up window: from a template to a run, a page at a time."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path

from PySide6.QtCore import QSize, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...engine.instruments.hardware import check_wiring, list_drivers
from ...engine.job import PlanJob, new_run_folder
from ...engine.process import Launch
from ...errors import InputError
from ...rig import templates
from ...rig.draft import Draft
from ...rig.forecast import forecast
from ...rig.limit_warnings import limit_warnings
from ...rig.loading import FileError, Kind, load_plan, load_rig
from ...rig.plan import Step
from ...rig.rig import Rig
from .. import saving, theme
from ..remote import Background
from ..settings import settings
from ..widgets import button, plain_label, show_in
from . import plan_pages, rig_pages
from .fields import Field, number
from .probes import in_window_words
from .sheets import Form, Sheet

_CHECK_AFTER_MS = 150
_REHEARSAL_S = 90.0  # of real time, for the plan at its shortest
_FASTEST = 200.0
_KINDS: tuple[Kind, ...] = ("rig", "plan")


class SetupWindow(QWidget):
    """`home` is where new files and runs go. It opens on the rig and plan that were used last."""

    launched = Signal(Path)

    def __init__(self, home: Path) -> None:
        super().__init__()
        self._home, self._drivers = home, list_drivers()
        self._work = Background(self)
        self._work.failed.connect(self._failed)
        self._ready: tuple[Rig, list[Step]] | None = None
        self._units: dict[str, str] = {}
        self.dialog: QFileDialog | QMessageBox | None = None
        self.setWindowTitle("Set up a run – heatbench")
        self.resize(self.screen().availableGeometry().size().boundedTo(QSize(1320, 860)))
        self.tabs = QTabWidget()
        self.files = plain_label(colour=theme.DIM, wrap=True)
        self.message = plain_label(wrap=True)
        self.warnings = plain_label(colour=theme.ORANGE, wrap=True)
        self.menus = {"Start from": self._start_menu(), "Save": self._save_menu()}
        self.rehearse = button("Rehearse in simulation", lambda: self._launch(simulate=True))
        self.go = button("Connect…", lambda: self._launch(simulate=False))
        self.go.setToolTip("Recording begins at once. Nothing heats until you press Start.")
        top, bottom = QHBoxLayout(), QHBoxLayout()
        for text, menu in self.menus.items():
            top.addWidget(opener := QPushButton(text))
            opener.setMenu(menu)
        top.addWidget(self.files, 1)
        bottom.addWidget(self.message, 1)
        bottom.addWidget(self.rehearse)
        bottom.addWidget(self.go)
        rows = QVBoxLayout(self)
        rows.addLayout(top)
        rows.addWidget(self.tabs, 1)
        rows.addWidget(self.warnings)
        rows.addLayout(bottom)
        self._checker = QTimer(self, singleShot=True, interval=_CHECK_AFTER_MS)
        self._checker.timeout.connect(self.check)
        try:
            self._show(*(Draft.of(kind, str(settings().value(f"last/{kind}"))) for kind in _KINDS))
            self.tabs.setCurrentIndex(self.tabs.count() - 1)
        except InputError:
            self._show(*templates.from_template("basic"))

    def _start_menu(self) -> QMenu:
        menu = QMenu(self)
        for name in templates.template_names():
            menu.addAction(
                f"The {name} bench",
                lambda name=name: self._keeping_work(
                    lambda: self._show(*templates.from_template(name))
                ),
            )
        menu.addSeparator()
        menu.addAction("Rig or plan files…", self._choose_files)
        return menu

    def _save_menu(self) -> QMenu:
        menu = QMenu(self)
        menu.addAction("Rig and plan", self._save)
        for kind in _KINDS:
            menu.addAction(f"The {kind} as…", lambda kind=kind: self._save_as(kind))
        menu.addAction("New files and runs in another folder…", self._choose_home)
        return menu

    def _show(self, rig: Draft, plan: Draft) -> None:
        self.drafts: dict[Kind, Draft] = {"rig": rig, "plan": plan}
        details = [Field(key.capitalize(), ("details", key)) for key in templates.DETAILS]
        tilt = Field(
            "Orientation",
            ("conditions", "orientation"),
            number,
            hint="bottom, horizontal, top or degrees",
        )
        self.devices = rig_pages.Devices(rig, self._drivers, self._work)
        self.channels = rig_pages.Channels(rig, self._drivers, self._work)
        self.outputs, self.limits = rig_pages.Outputs(rig), rig_pages.Limits(rig)
        self.steps = plan_pages.Steps(
            plan, lambda: self._units, lambda: bool(rig.get(("infrared",)))
        )
        self.pages: dict[str, list[Sheet]] = {
            "Devices": [rig_pages.bench_form(rig), self.devices],
            "Channels": [self.channels, rig_pages.Derived(rig)],
            "Heater and limits": [self.outputs, self.limits, rig_pages.steady_form(rig)],
            "Plan": [plan_pages.defaults_form(plan), self.steps],
            "Details": [
                Form(
                    rig,
                    "This test",
                    "Kept with the rig for next time, and shown in the report.",
                    details,
                ),
                Form(plan, "Conditions", "Reports compare runs by them.", [tilt]),
            ],
        }
        while page := self.tabs.widget(0):
            self.tabs.removeTab(0)
            page.deleteLater()
        for title, sheets in self.pages.items():
            rows = QVBoxLayout(body := QWidget())
            for sheet in sheets:
                rows.addWidget(sheet)
                sheet.changed.connect(self._changed)
            rows.addStretch()
            self.tabs.addTab(scroll := QScrollArea(widgetResizable=True), title)
            scroll.setWidget(body)
        self.check()

    def _changed(self) -> None:
        self._checker.start()

    def check(self) -> None:
        """Shows the first fault where it is, or else what the plan will take; and weak limits."""
        self._checker.stop()
        draft, fault, self._ready = self.drafts["rig"], None, None
        warnings = []
        try:
            rig = load_rig(source := draft.source)
            warnings = limit_warnings(rig)
            self._units = {name: rig.output_unit(name) for name in rig.settables}
            with source.checking():
                for name, device in rig.devices.items():
                    if device.driver:
                        check_wiring(rig, name)
            draft = self.drafts["plan"]
            self._ready = rig, load_plan(draft.source, rig)[1]
        except InputError as error:
            fault = error
        place, cause = (fault.place, fault.cause) if isinstance(fault, FileError) else (None, "")
        text = plan_pages.outlook(*self._ready) if self._ready else str(fault)
        for index, (title, sheets) in enumerate(self.pages.items()):
            here = False
            for sheet in sheets:
                sheet.refresh()
                here |= sheet.show_fault(place if sheet.draft is draft else None, cause)
            mark = "  ⚠" if here or (warnings and self.limits in sheets) else ""
            self.tabs.setTabText(index, f"{index + 1}  {title}{mark}")
            text = f"{title}: {cause}" if here else text
        self._say(text, theme.VERMILION if fault else theme.TEXT)
        self.warnings.setText("\n".join(f"⚠ {each.text}" for each in warnings))
        self.warnings.setVisible(bool(warnings))
        for each in (self.rehearse, self.go):
            each.setEnabled(not fault)
        self.files.setText(
            "    ".join(
                f"{kind.capitalize()}: {each.path or 'not saved yet'}" + " *" * each.changed
                for kind, each in self.drafts.items()
            )
        )

    def _say(self, text: str, colour: str) -> None:
        show_in(self.message, text, colour)

    def _failed(self, text: str) -> None:
        self.setEnabled(True)
        self._say(in_window_words(text), theme.VERMILION)

    def open_files(self, paths: Sequence[Path]) -> None:
        """Each takes the place of the rig or of the plan, whichever it is."""

        def load() -> None:
            try:
                opened = {draft.kind: draft for draft in map(Draft.of_file, paths)}
                self._show(*(self.drafts | opened).values())
            except InputError as error:
                self._failed(str(error))

        self._keeping_work(load)

    def _choose_files(self) -> None:
        self.dialog = dialog = QFileDialog(self, "Choose files", str(self._home), "*.toml")
        dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
        dialog.filesSelected.connect(lambda names: self.open_files(list(map(Path, names))))
        dialog.open()

    def _choose_home(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Choose a folder", str(self._home)):
            self._home = Path(name)
            settings().setValue("home", name)

    def _new_path(self, draft: Draft) -> Path:
        stem = re.sub(r"\W+", "-", str(draft.get(("name",), ""))).strip("-").lower()[:60]
        names = (f"{stem}-{draft.kind}{f'-{n}' * (n > 1)}.toml".lstrip("-") for n in count(1))
        return next(path for name in names if not (path := self._home / name).exists())

    def _save(self, paths: Mapping[Kind, Path] | None = None) -> bool:
        """A draft is saved as it is, faults and all. One with no file yet gets a new one."""
        try:
            for kind, draft in self.drafts.items():
                draft.save(
                    (paths or {}).get(kind) or (None if draft.path else self._new_path(draft))
                )
                settings().setValue(f"last/{kind}", str(draft.source.path.absolute()))
        except InputError as error:
            self._failed(str(error))
            return False
        self.check()
        return True

    def _save_as(self, kind: Kind) -> None:
        suggested = self._new_path(self.drafts[kind]).with_suffix("")
        types = {kind.capitalize(): ".toml"}
        self.dialog = saving.ask_where(
            self, suggested, types, lambda path: self._save({kind: path})
        )

    def _launch(self, *, simulate: bool) -> None:
        self.channels.live.setCurrentIndex(0)
        if not (self._save() and self._ready):
            return
        rig, plan = (str(draft.path) for draft in self.drafts.values())
        out = new_run_folder(self._home, "rehearsal-" * simulate + Path(plan).name)
        speed = min(max(round(forecast(*self._ready).min_s / _REHEARSAL_S), 1), _FASTEST)
        job = PlanJob(
            str(out), rig, plan, simulate, speed if simulate else None, wait_for_start=not simulate
        )

        def started(_: object) -> None:
            self.setEnabled(True)
            self.check()
            self.launched.emit(out)

        self._say("Starting…", theme.DIM)
        self.setEnabled(False)
        self._work.submit(lambda: Launch(job).wait_until_ready(), started)

    def _keeping_work(self, then: Callable[[], object]) -> None:
        if not any(draft.changed for draft in self.drafts.values()):
            then()
            return
        self.dialog = box = QMessageBox(self)
        box.setWindowTitle("There are changes")
        box.setText("Save the changes to the rig and the plan?")
        role = QMessageBox.ButtonRole
        box.addButton("Save", role.AcceptRole).clicked.connect(lambda: self._save() and then())
        box.addButton("Discard", role.DestructiveRole).clicked.connect(lambda: then())
        box.addButton("Cancel", role.RejectRole)
        box.open()

    def closeEvent(self, event: QCloseEvent) -> None:
        def leave() -> None:
            self.drafts = {}
            self.close()

        if any(draft.changed for draft in self.drafts.values()):
            event.ignore()
            self._keeping_work(leave)
        else:
            self._checker.stop()
            self.channels.live.setCurrentIndex(0)
            self._work.close()
