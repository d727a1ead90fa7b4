"""The dialog that asks what to run, and what it shares with those that ask what to replay."""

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
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..engine.job import Job, PlanJob, new_run_folder
from ..errors import InputError
from ..rig.loading import Kind, shipped
from . import theme
from .widgets import button, plain_label

_SPEEDS = {"Real time": 1.0, "10×": 10.0, "60×": 60.0, "As fast as possible": math.inf}


def browse_button(text: str, box: QComboBox, what: str, patterns: str) -> QPushButton:
    def browse() -> None:
        if name := QFileDialog.getOpenFileName(box, f"Choose a {what}", filter=patterns)[0]:
            box.setEditText(name)

    return button(text, browse)


class JobDialog(QDialog):
    chosen = Signal(object)

    def __init__(self, title: str, verb: str, body: QWidget, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(560)
        self.message = plain_label(colour=theme.ORANGE, wrap=True)
        self.go = button(verb, self._choose)
        self.go.setDefault(True)
        self.foot = row = QHBoxLayout()
        row.addStretch()
        row.addWidget(button("Cancel", self.reject))
        row.addWidget(self.go)
        rows = QVBoxLayout(self)
        rows.addWidget(body, 1)
        rows.addWidget(self.message)
        rows.addLayout(row)

    def job(self) -> Job:
        """Raises `InputError` if what was entered does not make one."""
        raise NotImplementedError

    def say(self, fault: str) -> None:
        self.message.setText(fault)

    def _choose(self) -> None:
        self.message.clear()
        try:
            self.chosen.emit(self.job())
        except InputError as error:
            self.say(str(error))


class NewRunDialog(JobDialog):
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
        self.rig.currentTextChanged.connect(self._suggest_plan)
        self.rig.setCurrentText("php")
        form.addRow("", self.simulate)
        form.addRow("Speed", self.speed)
        form.addRow("Save under", self.runs)
        form.addRow(
            plain_label(
                "Recording begins at once. Nothing heats until you press Start.", theme.TEXT
            )
        )

    def _suggest_plan(self, rig: str) -> None:
        """A shipped plan goes with the rig that it is named after."""
        plans, plan = shipped("plan"), self.plan.currentText()
        if plan in plans and not plan.startswith(f"{rig}-") and f"{rig}-demo" in plans:
            self.plan.setCurrentText(f"{rig}-demo")

    def _file_row(self, form: QFormLayout, kind: Kind) -> QComboBox:
        box = QComboBox(editable=True)
        box.addItems(list(shipped(kind)))

        row = QHBoxLayout()
        row.addWidget(box, 1)
        row.addWidget(browse_button("Browse…", box, kind, "*.toml"))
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
