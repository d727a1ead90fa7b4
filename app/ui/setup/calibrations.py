"""The calibration files that a rig lists."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtWidgets import QPlainTextEdit, QPushButton

from ...errors import InputError
from ...rig.draft import Draft
from ...rig.keys import key_at
from ...rig.loading import Source, load_calibration
from ...rig.schema import Place
from ..remote import Background
from ..widgets import button, plain_label
from .forms import Sheet, remove_button


class _File(NamedTuple):
    summary: str
    text: str


class CalibrationSheet(Sheet):
    """A line for each file. Taking one out of the list leaves the file where it is."""

    def __init__(self, rig: Draft) -> None:
        super().__init__(rig, key_at(rig.model, "calibrations"))
        self._work = Background(self)
        self._listed: list[str] = []
        self.viewers: list[QPushButton] = []
        self.removers: list[QPushButton] = []
        self.text = QPlainTextEdit(readOnly=True)
        self.rows.addWidget(self.text)
        self.text.hide()
        self.grid.setColumnStretch(0, 1)

    def places(self) -> list[Place]:
        """Empty, so that the list also gets a field, in which a file can be added."""
        return []

    def refresh(self) -> None:
        """The files are read off the window's thread."""
        names = listed_calibrations(self.draft)
        if names != self._listed:
            self._listed = names
            self._clear()
            self.text.hide()
            paths = [self.draft.folder / name for name in names]
            self._work.submit(lambda: list(map(_read, paths)), partial(self._show_files, names))

    def show_fault(self, place: Place | None, cause: str) -> bool:
        """Under the list."""
        self._fault_at = (place, cause)
        here = place is not None and place[:1] == self.table.place
        self._say_fault(len(self._listed) if here else None, cause if here else "")
        return here

    def _show_files(self, names: list[str], files: list[_File]) -> None:
        if names != self._listed:
            return
        self.viewers = [button("View", partial(self._view, file.text)) for file in files]
        self.removers = [
            remove_button("Stop using it. The file stays.", partial(self._remove, index))
            for index in range(len(files))
        ]
        for line, file in enumerate(files):
            self.grid.addWidget(plain_label(file.summary, wrap=True), line, 0)
            self.grid.addWidget(self.viewers[line], line, 1)
            self.grid.addWidget(self.removers[line], line, 2)

    def _view(self, text: str) -> None:
        self.text.setVisible(self.text.isHidden() or text != self.text.toPlainText())
        self.text.setPlainText(text)

    def _remove(self, index: int) -> None:
        self.draft.set(self.table.place, self._listed[:index] + self._listed[index + 1 :] or None)
        self.refresh()
        self.changed.emit()


def listed_calibrations(rig: Draft) -> list[str]:
    """The names in the rig's list, or none if it is no list."""
    names = rig.get(("calibrations",))
    return list(map(str, names)) if isinstance(names, list) else []


def _read(path: Path) -> _File:
    try:
        source = Source.read(path)
        found = load_calibration(source)
    except InputError as error:
        return _File(f"{path.name}: cannot be used", str(error))
    kind = f"simulated {found.kind}" if found.simulated else found.kind
    channels = ", ".join(found.channels)
    return _File(f"{path.name}: {kind}, {found.made:%Y-%m-%d}, of {channels}", source.text)
