"""The dialogs that ask what to run and what to replay."""

import math
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ..engine.job import Job, PlanJob, ReplayJob, new_run_folder
from ..files import Log, guess_roles
from ..rig.loading import Kind, shipped
from . import theme
from .widgets import button, plain_label

_SPEEDS = {"Real time": 1.0, "10×": 10.0, "60×": 60.0, "As fast as possible": math.inf}
_ROLES = ("", "evaporator", "condenser", "heat load")


class _JobDialog(QDialog):
    chosen = Signal(object)

    def __init__(self, title: str, verb: str, body: QWidget, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(560)
        self.message = plain_label(colour=theme.ORANGE, wrap=True)
        self.go = button(verb, self._choose)
        self.go.setDefault(True)
        row = QHBoxLayout()
        row.addStretch()
        row.addWidget(button("Cancel", self.reject))
        row.addWidget(self.go)
        rows = QVBoxLayout(self)
        rows.addWidget(body, 1)
        rows.addWidget(self.message)
        rows.addLayout(row)

    def job(self) -> Job | None:
        """None after saying in `message` what is wrong."""
        raise NotImplementedError

    def _choose(self) -> None:
        self.message.clear()
        if job := self.job():
            self.chosen.emit(job)


class NewRunDialog(_JobDialog):
    def __init__(self, runs: Path, parent: QWidget) -> None:
        body = QWidget()
        super().__init__("New run", "Connect", body, parent)
        form = QFormLayout(body)
        self.rig, self.plan = (self._file_row(form, kind) for kind in ("rig", "plan"))
        self.simulate = QCheckBox("Use simulated instruments")
        self.simulate.setChecked(True)
        self.speed = QComboBox()
        self.speed.addItems(list(_SPEEDS))
        self.simulate.toggled.connect(self.speed.setEnabled)
        self.runs = QLineEdit(str(runs))
        form.addRow("", self.simulate)
        form.addRow("Speed", self.speed)
        form.addRow("Save under", self.runs)
        form.addRow(plain_label("Recording begins at once. Nothing heats until you press Start."))

    def _file_row(self, form: QFormLayout, kind: Kind) -> QComboBox:
        box = QComboBox(editable=True)
        box.addItems(list(shipped(kind)))

        def browse() -> None:
            if name := QFileDialog.getOpenFileName(self, f"Choose a {kind}", filter="*.toml")[0]:
                box.setEditText(name)

        row = QHBoxLayout()
        row.addWidget(box, 1)
        row.addWidget(button("Browse…", browse))
        form.addRow(kind.capitalize(), row)
        return box

    def job(self) -> Job:
        plan, simulate = self.plan.currentText().strip(), self.simulate.isChecked()
        return PlanJob(
            str(new_run_folder(Path(self.runs.text()), plan)),
            self.rig.currentText().strip(),
            plan,
            simulate,
            _SPEEDS[self.speed.currentText()] if simulate else None,
            wait_for_start=True,
        )


class ReplayDialog(_JobDialog):
    def __init__(self, paths: list[Path], logs: list[Log], runs: Path, parent: QWidget) -> None:
        scroll = QScrollArea(widgetResizable=True)
        super().__init__("What is each column?", "Replay", scroll, parent)
        self.resize(560, 600)
        self._paths, self._runs = paths, runs
        columns = [column for log in logs for column in log.columns]
        guess = guess_roles(columns)
        guessed = dict(
            zip(_ROLES[1:], (guess.evaporator, guess.condenser, guess.power[:1]), strict=True)
        )
        body = QWidget()
        form = QFormLayout(body)
        self.watts = QLineEdit(placeholderText="only if no column holds it")
        form.addRow("Heat load (W)", self.watts)
        self.roles: dict[str, QComboBox] = {}
        for column in columns:
            self.roles[column.name] = box = QComboBox()
            box.addItems(_ROLES)
            box.setCurrentText(
                next((r for r, names in guessed.items() if column.name in names), "")
            )
            form.addRow(plain_label(column.name), box)
        scroll.setWidget(body)

    def job(self) -> Job | None:
        hot, cold, loads = (
            [name for name, box in self.roles.items() if box.currentText() == role]
            for role in _ROLES[1:]
        )
        loads += filter(None, [self.watts.text().strip().replace(",", ".")])
        if len(loads) > 1:
            self.message.setText(f"There can be only one heat load, not {' and '.join(loads)}.")
            return None
        return ReplayJob(
            str(new_run_folder(self._runs, f"replay-{self._paths[0].name}")),
            [str(path) for path in self._paths],
            evaporator=hot,
            condenser=cold,
            power=next(iter(loads), None),
        )
