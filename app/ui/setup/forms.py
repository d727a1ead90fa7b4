"""Sheets of fields, which show a fault at the field that it is about."""

import re
from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from ...rig.draft import Draft
from ...rig.keys import Key
from ...rig.schema import Place
from .. import theme
from ..widgets import button, plain_label
from .fields import KEY_IN_TEXT, Cell, default_hint, in_titles

Hint = Callable[[Place, Key], str | None]  # for a row and one of its keys; None disables the field


class Sheet(QWidget):
    """A part of a page, headed by the key `table`. It makes its fields once it is seen."""

    changed = Signal()

    def __init__(self, draft: Draft, table: Key) -> None:
        super().__init__()
        self.draft = draft
        self.table = table
        self.cells: list[Cell] = []
        self._fault_at: tuple[Place | None, str] = (None, "")
        self.fault = plain_label(colour=theme.VERMILION, wrap=True)
        self.fault.hide()
        self.rows = QVBoxLayout(self)
        self.rows.setContentsMargins(9, 4, 9, 4)
        self._top = QHBoxLayout()
        if table.title:
            heading = plain_label(table.title)
            heading.setStyleSheet("font-weight: 700")
            self._top.addWidget(heading)
            self._top.addWidget(plain_label(table.description, theme.DIM, wrap=True), 1)
        self.rows.addLayout(self._top)
        self.grid = QGridLayout()
        self.grid.setHorizontalSpacing(5)
        self.grid.setVerticalSpacing(2)
        self.rows.addLayout(self.grid)

    def places(self) -> list[Place]:
        """The keys of the file that are edited here."""
        return [self.table.place]

    def has_field(self, place: Place) -> bool:
        """Whether a place is one of those keys, lies in one or holds one."""
        return any(overlap(place, each) for each in self.places())

    def refresh(self) -> None:
        """Show what the draft holds now."""
        raise NotImplementedError

    def show_fault(self, place: Place | None, cause: str) -> bool:
        """Returns whether the place is on this sheet. None takes the fault away."""
        raise NotImplementedError

    def showEvent(self, event: QShowEvent) -> None:
        """Catch up with what happened while it was hidden."""
        self._redraw()

    def _redraw(self) -> None:
        self.refresh()
        self.show_fault(*self._fault_at)

    def _say_fault(self, line: int | None, text: str) -> None:
        self.grid.removeWidget(self.fault)
        self.fault.setText(text)
        if line is not None:
            self.grid.addWidget(self.fault, line, 0, 1, -1)
        self.fault.setVisible(line is not None)

    def _clear(self) -> None:
        while item := self.grid.takeAt(0):
            widget = item.widget()
            if widget and widget is not self.fault:
                widget.hide()
                widget.deleteLater()
        self.cells = []

    def _show_new_widgets(self) -> None:
        """Left to itself, Qt lays the whole sheet out again for each widget that appears."""
        self.rows.setEnabled(False)
        for index in range(self.grid.count()):
            item = self.grid.itemAt(index)
            if item and (widget := item.widget()) and widget is not self.fault:
                widget.show()
        self.rows.setEnabled(True)
        self.rows.update()


class Form(Sheet):
    """A line for each key of `main`, and behind More… for each of `more`. They count from `row`."""

    def __init__(
        self,
        draft: Draft,
        table: Key,
        main: Sequence[Key],
        more: Sequence[Key] = (),
        row: Place = (),
        hint: Hint = default_hint,
    ) -> None:
        super().__init__(draft, table)
        self.keys = [*main, *more]
        self._main = list(main)
        self._row = row
        self._hint = hint
        self.more = more_button(self._redraw)
        self.remove = remove_button("Take this table out", self._remove)
        for each in (self.remove, self.more):
            self._top.addWidget(each)
        self.more.setVisible(bool(more))
        self.grid.setColumnMinimumWidth(0, 210)
        self.grid.setColumnStretch(2, 1)

    def places(self) -> list[Place]:
        """Each of its keys, folded away or not."""
        return [(*self._row, *key.place) for key in self.keys]

    def refresh(self) -> None:
        """Make the lines that are wanted, and fill them in."""
        place = self.table.place
        self.remove.setVisible(bool(place) and not self._main and self.draft.get(place) is not None)
        if not self.isVisible():
            return
        keys = self.keys if self.more.isChecked() else self._main
        if len(keys) < len(self.cells):
            self._clear()
        new = keys[len(self.cells) :]
        for key in new:
            self._add_line(key)
        for cell in self.cells:
            cell.refresh(self._hint(cell.row, cell.key))
        if new:
            self._show_new_widgets()

    def show_fault(self, place: Place | None, cause: str) -> bool:
        """A new fault behind More… unfolds it."""
        is_new = (place, cause) != self._fault_at
        self._fault_at = (place, cause)
        wrong = blamed(self.keys, self._row, place, cause)
        if is_new and wrong and wrong[0] not in self._main:
            self.more.setChecked(True)
            self.refresh()
        for cell in self.cells:
            cell.mark(cell.key in wrong)
        line = 2 * self.keys.index(wrong[0]) + 1 if wrong else None
        self._say_fault(line, in_titles(cause, [self.table, *self.keys]) if wrong else "")
        return bool(wrong)

    def _add_line(self, key: Key) -> None:
        """Every other line of the grid is left free for a fault."""
        line = 2 * len(self.cells)
        cell = Cell(self.draft, self._row, key, self.changed.emit)
        cell.widget.setFixedWidth(300)
        self.cells.append(cell)
        self.grid.addWidget(plain_label(key.title), line, 0)
        self.grid.addWidget(cell.widget, line, 1)
        self.grid.addWidget(plain_label(key.description, theme.DIM, wrap=True), line, 2)

    def _remove(self) -> None:
        self.draft.set(self.table.place, None)
        self.changed.emit()


def overlap(one: Place, other: Place) -> bool:
    """Whether two places are the same, or one lies within the other."""
    return one[: len(other)] == other[: len(one)]


def blamed(keys: Sequence[Key], row: Place, place: Place | None, cause: str) -> list[Key]:
    """The keys of a row that a fault is at or in; else those of its table, or that it names."""
    if not place or place[: len(row)] != row:
        return []
    within = place[len(row) :]
    at = [key for key in keys if within[: len(key.place)] == key.place]
    below = [key for key in keys if key.place[:-1] == within]
    words = {word for found in re.findall(KEY_IN_TEXT, cause) for word in found}
    return at or [key for key in below if key.name in words] or (below if within else [])


def more_button(then: Callable[[], object]) -> QPushButton:
    """A button that stays down while the further keys are shown."""
    made = button("More…", then)
    made.setCheckable(True)
    made.setAutoDefault(False)
    return made


def remove_button(tip: str, then: Callable[[], object]) -> QPushButton:
    """A ✕ that the keyboard passes over."""
    made = button("✕", then)
    made.setToolTip(tip)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return made
