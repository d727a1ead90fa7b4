"""The event log, and the operator's notes."""

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QPlainTextEdit

from ...results.events import ALARMS, GOOD_NEWS, WARNINGS, EventKind
from ...results.words import clock_time
from .. import theme
from ..model import RunModel
from ..remote import Remote
from ..widgets import Panel, button

_MAX_LINES = 5000


class EventLog(Panel):
    """The list of events, over a field for notes."""

    def __init__(self, model: RunModel, remote: Remote) -> None:
        super().__init__()
        self._model = model
        self._remote = remote
        self.log = QPlainTextEdit(readOnly=True, maximumBlockCount=_MAX_LINES)
        self.log.setMinimumHeight(50)
        self.note = QLineEdit(placeholderText="Write a note into the run")
        self.note.returnPressed.connect(self._add_note)
        self._add = button("Add note", self._add_note)
        row = QHBoxLayout()
        row.addWidget(self.note)
        row.addWidget(self._add)
        self.rows.addWidget(self.log)
        self.rows.addLayout(row)
        self._shown = 0
        self._following = True
        self._bar = self.log.verticalScrollBar()
        self._bar.actionTriggered.connect(self._scrolled)
        # Wrapped lines are counted as they come into view, so the end is known only afterwards.
        self._bar.rangeChanged.connect(self._follow, Qt.ConnectionType.QueuedConnection)

    def refresh(self) -> None:
        self.note.setEnabled(self._model.running)
        self._add.setEnabled(self._model.running)
        events = self._model.events
        if len(events) == self._shown:
            return
        top = QTextCursor(self.log.firstVisibleBlock())
        lines_down = self._bar.value() - top.block().firstLineNumber()
        cursor = QTextCursor(self.log.document())
        cursor.movePosition(QTextCursor.MoveOperation.End)
        cursor.beginEditBlock()
        for event in events[self._shown :][-_MAX_LINES:]:
            if not cursor.atStart():
                cursor.insertBlock()
            cursor.insertText(f"{clock_time(event.time_s)}  ", _ink(theme.DIM))
            cursor.insertText(event.text, _ink(_colour(event.kind)))
        cursor.endEditBlock()
        self._shown = len(events)
        if not self._following:  # a full list has lost lines at its top
            self._bar.setValue(top.block().firstLineNumber() + lines_down)
        self._follow()

    def _scrolled(self, _: int) -> None:
        """Only the operator's own scrolling decides, never a change of size."""
        self._following = self._bar.sliderPosition() >= self._bar.maximum()

    def _follow(self, *_: int) -> None:
        """The end moves with new lines, and also when the list is resized."""
        if self._following:
            self.log.moveCursor(QTextCursor.MoveOperation.End)
            self._bar.setValue(self._bar.maximum())

    def _add_note(self) -> None:
        """The text stays in the field until the engine has it."""
        if self.note.text().strip():
            self._remote.send("note", lambda _: self.note.clear(), text=self.note.text())


def _colour(kind: EventKind) -> str:
    colours = {
        **dict.fromkeys(ALARMS, theme.VERMILION),
        **dict.fromkeys(WARNINGS, theme.ORANGE),
        **dict.fromkeys(GOOD_NEWS, theme.GREEN),
        EventKind.NOTE: theme.YELLOW,
        EventKind.PROMPT: theme.SKY,
        EventKind.INFO: theme.DIM,
    }
    return colours.get(kind, theme.TEXT)


@cache
def _ink(colour: str) -> QTextCharFormat:
    ink = QTextCharFormat()
    ink.setForeground(QColor(colour))
    return ink
