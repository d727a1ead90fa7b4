"""The start window: demo, new run, replay, and the runs to open or attach to."""

from pathlib import Path

from PySide6.QtCore import QStandardPaths, Qt
from PySide6.QtGui import QCloseEvent, QColor, QShowEvent
from PySide6.QtWidgets import (
    QFileDialog,
    QGridLayout,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..engine.job import DEMO_SPEEDS, Job, PlanJob, new_run_folder
from ..engine.process import Launch
from ..errors import InputError
from ..files import Log, read_logs
from ..record.layout import DATABASE, Status
from ..record.reader import RunReader
from . import theme
from .job_dialogs import NewRunDialog, ReplayDialog
from .remote import Background
from .widgets import button, plain_label
from .window import RunWindow

_MOST_LISTED = 30


class StartWindow(QWidget):
    def __init__(self, runs: Path | None = None) -> None:
        super().__init__()
        documents = QStandardPaths.StandardLocation.DocumentsLocation
        self._runs = runs or Path(QStandardPaths.writableLocation(documents)) / "heatbench"
        self.opened: list[RunWindow] = []
        self.dialog: NewRunDialog | ReplayDialog | None = None
        self._work = Background(self)
        self._work.failed.connect(self._failed)
        self.setWindowTitle("heatbench")
        self.resize(720, 560)

        title = plain_label("heatbench")
        title.setStyleSheet("font-size: 34px; font-weight: 700")
        grid = QGridLayout()
        grid.setColumnStretch(1, 1)
        grid.setHorizontalSpacing(14)
        self.buttons = {}
        for row, (text, about, action) in enumerate(
            (
                ("Demo", "A simulated pulsating heat pipe, in about three minutes.", self._demo),
                ("New run…", "Run a plan on a rig.", self._new_run),
                ("Replay…", "Play a CSV or Excel log through the live analysis.", self._replay),
                ("Open…", "Look at a finished run, or attach to one that is going.", self._open),
            )
        ):
            self.buttons[text] = made = button(text, action)
            made.setMinimumSize(150, 44)
            grid.addWidget(made, row, 0)
            grid.addWidget(plain_label(about, theme.DIM), row, 1)
        self.message = plain_label(colour=theme.ORANGE, wrap=True)
        self.recent = QListWidget()
        self.recent.itemActivated.connect(
            lambda item: self.show_run(item.data(Qt.ItemDataRole.UserRole))
        )
        rows = QVBoxLayout(self)
        rows.setContentsMargins(24, 18, 24, 18)
        rows.addWidget(title)
        rows.addLayout(grid)
        rows.addWidget(self.message)
        rows.addWidget(plain_label(f"Runs in {self._runs}", theme.DIM, wrap=True))
        rows.addWidget(self.recent, 1)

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
        window.showMaximized()
        if self.dialog:
            self.dialog.accept()
        self.close()
        return None

    def _find_runs(self) -> list[tuple[Path, Status | None]]:
        found = []
        for database in sorted(self._runs.glob(f"*/{DATABASE}"), reverse=True)[:_MOST_LISTED]:
            try:
                found.append((database.parent, RunReader(database).status()))
            except InputError:
                found.append((database.parent, None))
        return found

    def _list_runs(self, runs: list[tuple[Path, Status | None]]) -> None:
        self.recent.clear()
        for folder, status in runs:
            item = QListWidgetItem(f"{folder.name}   ({status or 'unreadable'})", self.recent)
            item.setData(Qt.ItemDataRole.UserRole, folder)
            item.setForeground(QColor(theme.GREEN if status is Status.RUNNING else theme.TEXT))

    def _launch(self, job: Job) -> None:
        self._busy("Starting…")
        self._work.submit(
            lambda: Launch(job).wait_until_ready(), lambda _: self.show_run(Path(job.out))
        )

    def _busy(self, text: str) -> None:
        self.message.setText(text)
        self.setEnabled(False)

    def _failed(self, text: str) -> None:
        """A dialog stays open with what was typed, and shows the fault itself."""
        self.setEnabled(True)
        self.message.clear()
        (self.dialog if self.dialog and self.dialog.isVisible() else self).message.setText(text)

    def _ask(self, dialog: NewRunDialog | ReplayDialog) -> None:
        self.setEnabled(True)
        self.message.clear()
        self.dialog = dialog
        dialog.chosen.connect(self._launch)
        dialog.open()

    def _demo(self) -> None:
        out = str(new_run_folder(self._runs, "php-demo"))
        self._launch(PlanJob(out, "php", "php-demo", simulate=True, speed=DEMO_SPEEDS["php"]))

    def _new_run(self) -> None:
        self._ask(NewRunDialog(self._runs, self))

    def _replay(self) -> None:
        kinds = "Logs (*.csv *.tsv *.txt *.dat *.xlsx);;All files (*)"
        if names := QFileDialog.getOpenFileNames(self, "Choose a log", filter=kinds)[0]:
            self.replay_files([Path(name) for name in names])

    def replay_files(self, paths: list[Path]) -> None:
        def ask(logs: list[Log]) -> None:
            self._ask(ReplayDialog(paths, logs, self._runs, self))

        self._busy("Reading…")
        self._work.submit(lambda: read_logs(paths), ask)

    def _open(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Choose a run's folder", str(self._runs)):
            self.show_run(Path(name))
