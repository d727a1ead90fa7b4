"""What the dialogs that ask for a replay share."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..engine.job import Job
from ..errors import InputError
from . import theme
from .widgets import button, plain_label


def browse_button(text: str, box: QComboBox, what: str, patterns: str) -> QPushButton:
    """A button that puts a chosen file's name into `box`."""

    def browse() -> None:
        if name := QFileDialog.getOpenFileName(box, f"Choose a {what}", filter=patterns)[0]:
            box.setEditText(name)

    return button(text, browse)


class JobDialog(QDialog):
    """A form that makes a job, with a place for what is wrong with it."""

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
