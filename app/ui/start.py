"""The start window: demos, a new run, files to replay, and the runs to open, attach or resume."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QColor, QShowEvent
from PySide6.QtWidgets import (
    QFileDialog,
    QGridLayout,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..engine.job import DEMO_SPEEDS, Job, PlanJob, ResumeJob, new_run_folder
from ..engine.process import Launch
from ..engine.stored import check_resumable
from ..errors import InputError
from ..record.finding import holds_run
from ..record.layout import DATABASE, Status
from ..record.reader import RunReader
from . import theme
from .drops import FileDrops, open_drops_beside
from .job_dialogs import JobDialog
from .remote import Background
from .replay_dialog import ReplayDialog, ReworkDialog
from .settings import home_folder, settings
from .setup.window import SetupWindow
from .widgets import button, plain_label
from .window import RunWindow

_MAX_LISTED = 30
_DEMOS = {"php": "Pulsating heat pipe", "lhp": "Loop heat pipe", "ohp": "Oscillating heat pipe"}
_FILE_KINDS = (
    "Logs and infrared files (*.csv *.tsv *.txt *.dat *.xlsx *.lvm *.tdms "
    "*.ptw *.seq *.fff *.tif *.tiff *.npy);;All files (*)"
)


class _Listed(NamedTuple):
    folder: Path
    status: Status | None  # None if it cannot be read
    can_resume: bool


def start_with(paths: list[Path], runs: Path | None, window: QWidget) -> None:
    """Opens a start window over `window`, and gives it the files."""
    start = StartWindow(runs, window)
    start.show()
    start.take_files(paths)


class StartWindow(QWidget):
    """The first window: demos, a new run, replays and earlier runs."""

    def __init__(self, runs: Path | None = None, parent: QWidget | None = None) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self._runs = runs or home_folder()
        self.setup: SetupWindow | None = None
        self.opened: list[RunWindow] = []
        self.dialog: JobDialog | None = None
        self.buttons: dict[str, QPushButton] = {}
        self._listed: list[_Listed] = []
        self._work = Background(self)
        self._work.failed.connect(self._failed)
        FileDrops(self, self.take_files)
        self.setWindowTitle("heatbench")
        self.resize(760, 640)

        title = plain_label("heatbench", theme.TEXT)
        title.setStyleSheet("font-size: 34px; font-weight: 700")
        self.message = plain_label(colour=theme.ORANGE, wrap=True)
        self.recent = QListWidget()
        self.recent.itemActivated.connect(lambda _: self.buttons["Show"].click())
        self.recent.currentRowChanged.connect(self._enable_for)
        rows = QVBoxLayout(self)
        rows.setContentsMargins(24, 18, 24, 18)
        rows.addWidget(title)
        rows.addWidget(plain_label("Try a simulated bench, sped up:", theme.DIM))
        rows.addLayout(self._demo_row())
        rows.addSpacing(10)
        rows.addLayout(self._choices())
        rows.addWidget(self.message)
        rows.addWidget(plain_label(f"Runs in {self._runs}", theme.DIM, wrap=True))
        rows.addWidget(self.recent, 1)
        rows.addLayout(self._run_row())
        self._enable_for(-1)

    def _demo_row(self) -> QHBoxLayout:
        row = QHBoxLayout()
        for bench in DEMO_SPEEDS:
            self.buttons[bench] = made = button(_DEMOS[bench], partial(self._demo, bench))
            made.setMinimumHeight(44)
            row.addWidget(made)
        return row

    def _choices(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setColumnStretch(1, 1)
        grid.setHorizontalSpacing(14)
        for row, (text, about, action) in enumerate(
            (
                (
                    "New run…",
                    "Set up your bench and a plan, rehearse it, and run it.",
                    self._new_run,
                ),
                ("Replay…", "Analyse logs or infrared files. Or drop them here.", self._replay),
                ("Open…", "Look at a finished run, or attach to one that is going.", self._open),
                ("Calibrate…", "Fit a rig's sensors to a reference.", self._calibrate),
            )
        ):
            self.buttons[text] = made = button(text, action)
            made.setMinimumSize(150, 40)
            grid.addWidget(made, row, 0)
            grid.addWidget(plain_label(about, theme.DIM), row, 1)
        return grid

    def _run_row(self) -> QHBoxLayout:
        row = QHBoxLayout()
        for text, tip, action in (
            ("Show", "Open the run, or attach to it if it is going.", self.show_run),
            ("Resume", "Go on with its plan. Nothing heats until you press Start.", self._resume),
            ("Rework…", "Work its results out again, with other settings.", self._rework),
        ):
            self.buttons[text] = made = button(
                text, lambda act=action: act(self._listed[self.recent.currentRow()].folder)
            )
            made.setToolTip(tip)
            row.addWidget(made)
        row.addStretch()
        return row

    def showEvent(self, event: QShowEvent) -> None:
        self._work.submit(self._find_runs, self._list_runs)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._work.close()

    def show_run(self, folder: Path) -> None:
        try:
            window = RunWindow(folder)
        except InputError as error:
            return self._failed(str(error))
        self.opened.append(window)
        open_drops_beside(window, self._runs)
        window.showMaximized()
        if self.dialog:
            self.dialog.accept()
        self.close()
        return None

    def take_files(self, paths: list[Path]) -> None:
        """A run joins the list, rig and plan files start a new run, and the rest is replayed."""
        if run := next(filter(holds_run, paths), None):
            self._work.submit(partial(self._find_runs, run), self._offer_run)
        elif all(path.suffix.lower() == ".toml" for path in paths):
            self._new_run(paths)
        else:
            self._ask(ReplayDialog(paths, self._runs, self._work, self))

    def _find_runs(self, *first: Path) -> list[_Listed]:
        databases = sorted(self._runs.glob(f"*/{DATABASE}"), reverse=True)[:_MAX_LISTED]
        return [_describe(path) for path in dict.fromkeys([*first, *(d.parent for d in databases)])]

    def _list_runs(self, runs: list[_Listed]) -> None:
        self.recent.clear()
        self._listed = runs
        for folder, status, can_resume in runs:
            item = QListWidgetItem(f"{folder.name}   ({status or 'unreadable'})", self.recent)
            colour = theme.ORANGE if can_resume else theme.TEXT
            item.setForeground(QColor(theme.GREEN if status is Status.RUNNING else colour))
        self.recent.setCurrentRow(0)

    def _offer_run(self, runs: list[_Listed]) -> None:
        """One that broke off waits for the choice between Show and Resume."""
        self._list_runs(runs)
        if runs[0].can_resume:
            self.message.setText(f"{runs[0].folder.name} has steps left. Show it, or resume it.")
        else:
            self.show_run(runs[0].folder)

    def _enable_for(self, row: int) -> None:
        run = self._listed[row] if 0 <= row < len(self._listed) else None
        self.buttons["Show"].setEnabled(bool(run))
        self.buttons["Resume"].setEnabled(bool(run and run.can_resume))
        self.buttons["Rework…"].setEnabled(bool(run and run.status not in (None, Status.RUNNING)))

    def _launch(self, job: Job) -> None:
        self.message.setText("Starting…")
        self.setEnabled(False)
        self._work.submit(
            lambda: Launch(job).wait_until_ready(), lambda _: self.show_run(Path(job.out))
        )

    def _failed(self, text: str) -> None:
        """A dialog stays open with what was typed, and shows the fault itself."""
        self.setEnabled(True)
        self.message.clear()
        if self.dialog and self.dialog.isVisible():
            self.dialog.say(text)
        else:
            self.message.setText(text)

    def _ask(self, dialog: JobDialog) -> None:
        if self.dialog:
            self.dialog.reject()
        self.message.clear()
        self.dialog = dialog
        dialog.chosen.connect(self._launch)
        dialog.open()

    def _demo(self, bench: str) -> None:
        plan = f"{bench}-demo"
        out = str(new_run_folder(self._runs, plan))
        self._launch(PlanJob(out, bench, plan, simulate=True, speed=DEMO_SPEEDS[bench]))

    def _new_run(self, paths: Sequence[Path] = ()) -> None:
        if not (self.setup and self.setup.isVisible()):
            self.setup = SetupWindow(self._runs)
            self.setup.launched.connect(self.show_run)
        self.setup.show()
        self.setup.raise_()
        if paths:
            QTimer.singleShot(1, self.setup, partial(self.setup.open_files, paths))  # input first

    def _replay(self) -> None:
        if names := QFileDialog.getOpenFileNames(self, "Choose files", filter=_FILE_KINDS)[0]:
            self.take_files([Path(name) for name in names])

    def _open(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Choose a run's folder", str(self._runs)):
            self._work.submit(partial(self._find_runs, Path(name)), self._offer_run)

    def _resume(self, folder: Path) -> None:
        self._launch(ResumeJob(str(folder)))

    def _rework(self, folder: Path) -> None:
        self._ask(ReworkDialog(folder, self._runs, self))

    def _calibrate(self) -> None:
        from .calibration import CalibrationDialog

        CalibrationDialog(str(settings().value("last/rig", "php")), self).open()


def _describe(path: Path) -> _Listed:
    found = _Listed(path, None, can_resume=False)
    with suppress(InputError):
        run = RunReader(path)
        found = _Listed(run.folder, run.status(), can_resume=False)
        check_resumable(run)
        found = found._replace(can_resume=True)
    return found
