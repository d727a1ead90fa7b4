"""The set-up window: from a template to a run, a page at a time."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...engine.instruments.hardware import list_drivers
from ...engine.job import PlanJob, new_run_folder
from ...engine.process import Launch
from ...errors import InputError
from ...rig import templates
from ...rig.draft import Draft
from ...rig.forecast import forecast
from ...rig.loading import Kind
from ...rig.references import calibration_after_renaming
from ...rig.schema import CHANNEL
from .. import saving, theme
from ..remote import Background
from ..settings import settings
from ..widgets import button, plain_label, show_in
from .calibrations import listed_calibrations
from .checker import Checker, CheckResult, check_files
from .pages import Pages
from .probes import in_window_words

_REHEARSAL_S = 90.0  # of real time, for the plan at its shortest
_FASTEST = 200.0
_KINDS: tuple[Kind, ...] = ("rig", "plan")


class SetupWindow(QWidget):
    """`home` is where new files and runs go. It opens on the rig and plan that were used last."""

    launched = Signal(Path)

    def __init__(self, home: Path) -> None:
        super().__init__()
        self._home = home
        self._drivers = list_drivers()
        # Nothing slow runs on the window's thread: HEATER OFF of a live run would wait for it.
        self._work = Background(self)
        self._work.failed.connect(self._failed)
        self._probing = Background(self)
        self._probing.failed.connect(self._failed)
        self._checker = Checker(self, self._work, self._prepare_check, self._show_result)
        self._result = CheckResult("")
        self._awaited = 0
        self.dialog: QFileDialog | QMessageBox | None = None
        self.setWindowTitle("Set up a run – heatbench")
        self.resize(self.screen().availableGeometry().size().boundedTo(QSize(1320, 860)))
        self._holder = QVBoxLayout()
        self.files = plain_label(colour=theme.DIM, wrap=True)
        self.message = plain_label(wrap=True)
        self.warnings = plain_label(colour=theme.ORANGE, wrap=True)
        self.menus = {"Start from": self._start_menu(), "Save": self._save_menu()}
        self.rehearse = button("Rehearse in simulation", lambda: self._launch(simulate=True))
        self.go = button("Connect…", lambda: self._launch(simulate=False))
        self.go.setToolTip("Recording begins at once. Nothing heats until you press Start.")
        self.remove_key = button("Remove this key", self._remove_key)
        top = QHBoxLayout()
        for text, menu in self.menus.items():
            opener = QPushButton(text)
            opener.setMenu(menu)
            top.addWidget(opener)
        top.addWidget(self.files, 1)
        bottom = QHBoxLayout()
        bottom.addWidget(self.message, 1)
        bottom.addWidget(self.remove_key)
        bottom.addWidget(self.rehearse)
        bottom.addWidget(self.go)
        rows = QVBoxLayout(self)
        rows.addLayout(top)
        rows.addLayout(self._holder, 1)
        rows.addWidget(self.warnings)
        rows.addLayout(bottom)
        self._show(*templates.from_template("basic"))
        last = [settings().value(f"last/{kind}") for kind in _KINDS]
        if all(last):
            self._wait_for(partial(_drafts_of, list(map(str, last))), self._show_last)

    def _show_last(self, drafts: list[Draft]) -> None:
        if drafts:
            self._show(*drafts)
            self.pages.setCurrentIndex(list(self.pages.by_title).index("Details"))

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
        menu.addAction("Rig and plan", lambda: self._save())
        for kind in _KINDS:
            menu.addAction(f"The {kind} as…", lambda kind=kind: self._save_as(kind))
        menu.addAction("New files and runs in another folder…", self._choose_home)
        return menu

    def _show(self, rig: Draft, plan: Draft) -> None:
        self.drafts: dict[Kind, Draft] = {"rig": rig, "plan": plan}
        self.pages = Pages(rig, plan, self._drivers, self._probing, self)
        self.pages.changed.connect(self._checker.start)
        self.pages.renaming.connect(self._rename)
        old = self._holder.takeAt(0)
        if old and (widget := old.widget()):
            widget.hide()
            widget.deleteLater()
        self._holder.addWidget(self.pages)
        self._show_result(CheckResult("Checking…", "rig"))
        self._say("Checking…", theme.DIM)
        self._checker.check_now()

    def _prepare_check(self) -> Callable[[], CheckResult]:
        return partial(check_files, *(draft.source for draft in self.drafts.values()))

    def _show_result(self, result: CheckResult) -> None:
        """Shows the first fault where it is, or else what the plan will take; and weak limits."""
        self._result = result
        text = self.pages.show_result(result)
        self.remove_key.hide()
        draft = self.drafts.get(result.fault_in) if result.fault_in else None
        if draft and result.place and draft.get(result.place) is not None:
            sheets = [sheet for sheet in self.pages.sheets if sheet.draft is draft]
            if not any(sheet.has_field(result.place) for sheet in sheets):
                text = f"The {draft.kind} has “{result.place[-1]}”: {result.text}"
                self.remove_key.show()
        self._say(text, theme.VERMILION if result.fault_in else theme.TEXT)
        self.warnings.setText("\n".join(f"⚠ {each}" for each in result.warnings))
        self.warnings.setVisible(bool(result.warnings))
        for each in (self.rehearse, self.go):
            each.setEnabled(not result.fault_in)
        self.files.setText("    ".join(map(_file_label, self.drafts.values())))

    def _remove_key(self) -> None:
        if self._result.fault_in and self._result.place:
            self.drafts[self._result.fault_in].set(self._result.place, None)
            self._checker.check_now()

    def _rename(self, section: str, old: str, new: str) -> None:
        """The rig, the plan and the rig's calibrations all follow."""
        rig = self.drafts["rig"]
        files = listed_calibrations(rig) if section in CHANNEL.sections else []

        def copy_files() -> list[str]:
            return [calibration_after_renaming(rig.folder, name, old, new) for name in files]

        def rename(copies: list[str]) -> None:
            rig.rename(section, old, new)
            self.drafts["plan"].follow(section, old, new)
            if copies:
                rig.set(("calibrations",), copies)
            for sheet in self.pages.sheets:
                sheet.refresh()
            self._checker.check_now()

        if files:
            self._wait_for(copy_files, rename)
        else:
            rename([])

    def _wait_for(
        self,
        work: Callable[[], Any],
        then: Callable[[Any], object],
        worker: Background | None = None,
    ) -> None:
        """Nothing can be edited until `work` is done."""

        def done(outcome: Any) -> None:
            self._release()
            then(outcome)

        if self._checker.isActive():  # or its result would come after a failure, and hide that
            self._checker.check_now()
        self._awaited += 1
        self.setEnabled(False)
        (worker or self._work).submit(work, done)

    def _release(self) -> None:
        self._awaited = max(self._awaited - 1, 0)
        self.setEnabled(not self._awaited)

    def _say(self, text: str, colour: str) -> None:
        show_in(self.message, text, colour)

    def _failed(self, text: str) -> None:
        self._release()
        self._say(in_window_words(text), theme.VERMILION)

    def open_files(self, paths: Sequence[Path]) -> None:
        """Each takes the place of the rig or of the plan, whichever it is."""

        def show(drafts: list[Draft]) -> None:
            self._show(*(self.drafts | {draft.kind: draft for draft in drafts}).values())

        self._keeping_work(lambda: self._wait_for(lambda: list(map(Draft.of_file, paths)), show))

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
        endings = (f"-{number}" if number > 1 else "" for number in count(1))
        paths = (self._home / f"{stem}-{draft.kind}{end}.toml".lstrip("-") for end in endings)
        return next(path for path in paths if not path.exists())

    def _save(
        self, paths: Mapping[Kind, Path] | None = None, then: Callable[[], object] = lambda: None
    ) -> None:
        """A draft is saved as it is, faults and all. One with no file yet gets a new one."""
        drafts = self.drafts

        def save() -> CheckResult:
            for kind, draft in drafts.items():
                new = None if draft.path else self._new_path(draft)
                draft.save((paths or {}).get(kind) or new)
            return check_files(*(draft.source for draft in drafts.values()))

        def saved(result: CheckResult) -> None:
            for kind, draft in drafts.items():
                settings().setValue(f"last/{kind}", str(draft.source.path.absolute()))
            self._show_result(result)
            then()

        self._wait_for(save, saved)

    def _save_as(self, kind: Kind) -> None:
        suggested = self._new_path(self.drafts[kind]).with_suffix("")
        types = {kind.capitalize(): ".toml"}
        self.dialog = saving.ask_where(
            self, suggested, types, lambda path: self._save({kind: path})
        )

    def _launch(self, *, simulate: bool) -> None:
        self.pages.channels.live.setCurrentIndex(0)
        self._save(then=partial(self._start_run, simulate=simulate))

    def _start_run(self, *, simulate: bool) -> None:
        checked = self._result
        if checked.fault_in or not checked.rig:
            return
        rig, plan = (str(draft.path) for draft in self.drafts.values())
        name = Path(plan).name
        out = new_run_folder(self._home, f"rehearsal-{name}" if simulate else name)
        shortest_s = forecast(checked.rig, checked.steps).min_s
        speed = min(max(round(shortest_s / _REHEARSAL_S), 1), _FASTEST)
        job = PlanJob(
            str(out), rig, plan, simulate, speed if simulate else None, wait_for_start=not simulate
        )

        def started(_: object) -> None:
            self._show_result(checked)
            self.launched.emit(out)

        self._say("Starting…", theme.DIM)
        # In line behind any Test or live reading, which may still hold an instrument.
        self._wait_for(lambda: Launch(job).wait_until_ready(), started, self._probing)

    def _keeping_work(self, then: Callable[[], object]) -> None:
        if not any(draft.changed for draft in self.drafts.values()):
            then()
            return
        self.dialog = box = QMessageBox(self)
        box.setWindowTitle("There are changes")
        box.setText("Save the changes to the rig and the plan?")
        role = QMessageBox.ButtonRole
        box.addButton("Save", role.AcceptRole).clicked.connect(lambda: self._save(then=then))
        box.addButton("Discard", role.DestructiveRole).clicked.connect(lambda: then())
        box.addButton("Cancel", role.RejectRole)
        box.open()

    def closeEvent(self, event: QCloseEvent) -> None:
        """It asks first if there are changes."""
        self.setFocus()  # a name that is being typed counts as one

        def leave() -> None:
            self.drafts = {}
            self.close()

        if any(draft.changed for draft in self.drafts.values()):
            event.ignore()
            self._keeping_work(leave)
        else:
            self._checker.stop()
            self.pages.channels.live.setCurrentIndex(0)
            self._work.close()
            self._probing.close()


def _drafts_of(names: Sequence[str]) -> list[Draft]:
    """A rig and a plan, or nothing if either cannot be opened."""
    with suppress(InputError):
        return [Draft.of(kind, name) for kind, name in zip(_KINDS, names, strict=True)]
    return []


def _file_label(draft: Draft) -> str:
    label = f"{draft.kind.capitalize()}: {draft.path or 'not saved yet'}"
    return f"{label} *" if draft.changed else label
