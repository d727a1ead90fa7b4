"""Forms and tables of fields, which show a fault at the field that it is about."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QLineEdit, QVBoxLayout, QWidget

from ...rig.draft import Draft
from ...rig.schema import Place
from .. import theme
from ..widgets import button, plain_label
from .fields import Cell, Field, value_at
from .pager import Pager


class Sheet(QWidget):
    changed = Signal()

    def __init__(self, draft: Draft, title: str, about: str) -> None:
        super().__init__()
        self.draft = draft
        self.cells: list[Cell] = []
        self._values: dict[str, Any] = {}
        self.fault = plain_label(colour=theme.VERMILION, wrap=True)
        self.fault.hide()
        heading = plain_label(title)
        heading.setStyleSheet("font-weight: 700")
        self._top = top = QHBoxLayout()
        top.addWidget(heading, 0, Qt.AlignmentFlag.AlignTop)
        top.addWidget(plain_label(about, theme.DIM, wrap=True), 1)
        self.grid = QGridLayout()
        self.grid.setHorizontalSpacing(5)
        self.grid.setVerticalSpacing(2)
        self.rows = QVBoxLayout(self)
        self.rows.addLayout(top)
        self.rows.addLayout(self.grid)

    def cell(self, *place: str | int) -> Cell:
        return next(cell for cell in self.cells if place in cell.places)

    def value(self, place: Place, default: Any = None) -> Any:
        """What the draft held at the last refresh. Asking the draft copies all of it each time."""
        return value_at(self._values, place, default)

    def refresh(self) -> None:
        self._values = self.draft.get(())
        self._show_values()

    def _show_values(self) -> None:
        for cell in self.cells:
            cell.refresh(self._values)

    def show_fault(self, place: Place | None, cause: str) -> bool:
        """Returns whether the place is on this sheet."""
        at = [
            cell for cell in self.cells if place and any(place[: len(p)] == p for p in cell.places)
        ]
        for cell in self.cells:
            cell.mark(cell in at)
        line = self._line_under(place, at) if place else None
        self.grid.removeWidget(self.fault)
        if line is not None:
            self.fault.setText(cause[:1].upper() + cause[1:])
            self.grid.addWidget(self.fault, line, 0, 1, -1)
        self.fault.setVisible(line is not None)
        return line is not None

    def _line_under(self, place: Place, cells: list[Cell]) -> int | None:
        """Every other line of the grid is left free for a fault."""
        if not cells:
            return None
        return 2 * self.cells.index(cells[0]) + 1

    def _add_cell(self, row: Place, field: Field, line: int, column: int) -> None:
        self.cells.append(cell := Cell(self.draft, row, field, self.changed.emit))
        self.grid.addWidget(cell.widget, line, column)


class Form(Sheet):
    def __init__(self, draft: Draft, title: str, about: str, fields: Sequence[Field]) -> None:
        super().__init__(draft, title, about)
        for number, field in enumerate(fields):
            self.grid.addWidget(plain_label(field.heading), 2 * number, 0)
            self._add_cell((), field, 2 * number, 1)
            self.grid.addWidget(plain_label(field.help, theme.DIM), 2 * number, 2)
        self.grid.setColumnMinimumWidth(0, 190)
        self.grid.setColumnMinimumWidth(1, 360)
        self.grid.setColumnStretch(2, 1)


class Table(Sheet):
    """A row for each entry of `section`. `beside` makes a row's widgets that are not fields.

    A long table is shown a page at a time, and only that page has widgets, once it is seen.
    """

    def __init__(
        self,
        draft: Draft,
        title: str,
        about: str,
        section: str,
        fields: Callable[[], Sequence[Field]],
        beside: Callable[[str], Sequence[QWidget]] = lambda _: (),
    ) -> None:
        super().__init__(draft, title, about)
        self._section, self._fields, self._beside = section, fields, beside
        self._built: tuple[list[str | int], list[str]] | None = None
        self._keys: list[str | int] = []
        self._fault_at: tuple[Place | None, str] = (None, "")
        self.pager = Pager()
        self.pager.turned.connect(self._turned)
        self._top.addWidget(self.pager, 0, Qt.AlignmentFlag.AlignTop)
        self.go_to_fault = button("Go to the fault", self._turn_to_fault)
        self.go_to_fault.setAutoDefault(False)
        self.go_to_fault.hide()
        self._top.addWidget(self.go_to_fault, 0, Qt.AlignmentFlag.AlignTop)
        self.first_number = 1  # of a list's rows
        self.names: dict[str | int, QWidget] = {}
        self.buttons = QHBoxLayout()
        self.buttons.addStretch()
        self.rows.addLayout(self.buttons)

    def add_button(self, text: str, add: Callable[[], None]) -> QWidget:
        def add_and_show() -> None:
            add()
            self.refresh()
            self.pager.turn_to(len(self._keys) - 1)
            self.changed.emit()

        self.buttons.insertWidget(self.buttons.count() - 1, made := button(text, add_and_show))
        return made

    def show_fault(self, place: Place | None, cause: str) -> bool:
        """A fault on another page is named above the rows; the page stays, as one may be typing."""
        self._fault_at = (place, cause)
        row = self._row_of(place)
        elsewhere = row is not None and row not in self.pager.rows
        self.go_to_fault.setVisible(elsewhere)
        if row is not None and elsewhere:
            key = self._keys[row]
            cause = f"In row {key if isinstance(key, str) else key + self.first_number}: {cause}"
        return super().show_fault(place, cause)

    def cell(self, *place: str | int) -> Cell:
        """Turns to the page that holds it."""
        self.pager.turn_to(self._row_of(place) or 0)
        return super().cell(*place)

    def _row_of(self, place: Place | None) -> int | None:
        if place and place[0] == self._section and place[1:] and place[1] in self._keys:
            return self._keys.index(place[1])
        return None

    def _turn_to_fault(self) -> None:
        self.pager.turn_to(self._row_of(self._fault_at[0]) or 0)

    def showEvent(self, event: QShowEvent) -> None:
        self._show_values()
        self.show_fault(*self._fault_at)

    def _turned(self) -> None:
        self.refresh()
        self.show_fault(*self._fault_at)

    def _show_values(self) -> None:
        entries = self.value((self._section,), {})
        self._keys = list(range(len(entries)) if isinstance(entries, list) else entries)
        self.pager.set_rows(len(self._keys), self.first_number)
        if not self.isVisible():
            return
        keys = [self._keys[row] for row in self.pager.rows]
        fields = self._fields()
        if (wanted := (keys, [field.heading for field in fields])) != self._built:
            self._built = wanted
            self._build(keys, fields)
            super()._show_values()
            self._show_new_widgets()
        else:
            super()._show_values()

    def _show_new_widgets(self) -> None:
        """Left to itself, Qt lays the whole sheet out again for each widget that appears."""
        self.rows.setEnabled(False)
        for index in range(self.grid.count()):
            if (item := self.grid.itemAt(index)) and (widget := item.widget()):
                widget.show()
        self.rows.setEnabled(True)
        self.rows.update()

    def _build(self, keys: list[str | int], fields: Sequence[Field]) -> None:
        while item := self.grid.takeAt(0):
            if (widget := item.widget()) and widget is not self.fault:
                widget.hide()
                widget.deleteLater()
        self.cells, self.names = [], {}
        named = bool(keys) and isinstance(keys[0], str)
        for column, field in enumerate([Field("Name" * named, (), width=2 * named), *fields]):
            self.grid.setColumnStretch(column, field.width)
            if keys:
                self.grid.addWidget(plain_label(field.heading, theme.DIM), 1, column)
        for number, key in enumerate(keys):
            line = 2 + 2 * number
            self.names[key] = (
                self._name_field(key)
                if isinstance(key, str)
                else QLabel(f"{key + self.first_number}")
            )
            self.grid.addWidget(self.names[key], line, 0)
            for column, field in enumerate(fields, start=1):
                self._add_cell((self._section, key), field, line, column)
            remove = button("✕", lambda key=key: self._remove(key))
            remove.setToolTip("Take this row out")
            remove.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            for column, part in enumerate([*self._beside(str(key)), remove], start=len(fields) + 1):
                self.grid.setColumnStretch(column, 0)
                self.grid.addWidget(part, line, column)

    def _name_field(self, name: str) -> QLineEdit:
        field = QLineEdit(name)
        field.setAccessibleName("Name")

        def rename() -> None:
            new, entries = field.text().strip(), self.draft.get((self._section,), {})
            if name in entries and new and new not in entries:
                self.draft.rename(self._section, name, new)
                self.changed.emit()
            elif name in entries:
                field.setText(name)

        field.editingFinished.connect(rename)
        return field

    def _remove(self, key: str | int) -> None:
        self.draft.remove(self._section, key)
        self._built = None
        self.changed.emit()

    def _line_under(self, place: Place, cells: list[Cell]) -> int | None:
        if place[0] != self._section:
            return None
        if self.go_to_fault.isVisibleTo(self):
            return 0
        keys = list(self.names)
        return 3 + 2 * (keys.index(place[1]) if place[1:] and place[1] in keys else len(keys))
