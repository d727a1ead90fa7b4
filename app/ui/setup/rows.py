"""A sheet with a row for each device, channel, step or other entry of a table."""

from collections.abc import Sequence
from functools import partial
from typing import Any, get_origin

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QPushButton, QWidget

from ...rig.draft import Draft
from ...rig.keys import Key, row_names
from ...rig.schema import Place
from .. import theme
from ..widgets import button, plain_label
from .fields import Cell, default_hint, in_titles, tooltip
from .forms import Form, Sheet, blamed, more_button, overlap, remove_button
from .pager import Pager

_MAX_COLUMNS = 7
_LINES_A_ROW = 3  # its fields, its fault, and its further keys


class RowSheet(Sheet):
    """`columns` names the keys that stand in each row. The others are behind its More….

    A long table is shown a page at a time, and only that page has widgets.
    """

    renaming = Signal(str, str, str)  # section, old name, new name: other files may have to follow

    def __init__(
        self, draft: Draft, table: Key, columns: Sequence[str] = (), add_text: str = "Add row"
    ) -> None:
        super().__init__(draft, table)
        self._column_names = columns
        self._built: tuple[list[str | int], list[Key]] | None = None
        self._names: list[str | int] = []
        self.first_number = 1  # of a list's rows
        self.names: dict[str | int, QWidget] = {}
        self.more: dict[str | int, QPushButton] = {}
        self.forms: dict[str | int, Form] = {}
        self.pager = Pager()
        self.pager.turned.connect(self._redraw)
        self.go_to_fault = button("Go to the fault", self._turn_to_fault)
        self.go_to_fault.setAutoDefault(False)
        self._top.addWidget(self.pager)
        self._top.addWidget(self.go_to_fault)
        self.go_to_fault.hide()
        self.add = button(add_text, self._add_and_show)
        self.buttons = QHBoxLayout()
        self.buttons.addWidget(self.add)
        self.buttons.addStretch()
        self.rows.addLayout(self.buttons)

    def cell(self, *place: str | int) -> Cell:
        """The field of a column, with the page turned to it."""
        self.pager.turn_to(self._index_of(place) or 0)
        return next(cell for cell in self.cells if place in cell.places)

    def has_field(self, place: Place) -> bool:
        """A key that its row does not know has none."""
        row = place[: len(self.table.place) + 1]
        if self._index_of(place) is None:
            return overlap(place, self.table.place)
        return any(overlap(place, (*row, *key.place)) for key in self._keys(row))

    def refresh(self) -> None:
        """Make the rows of the page that is shown, and fill them in."""
        self._names = row_names(self.draft.get(self.table.place))
        self.pager.set_rows(len(self._names), self.first_number)
        if not self.isVisible():
            return
        wanted = ([self._names[index] for index in self.pager.rows], self._columns())
        is_new = wanted != self._built
        if is_new:
            self._built = wanted
            self._build(*wanted)
        for cell in self.cells:
            cell.refresh(self._hint(cell.row, cell.key))
        if is_new:
            self._show_new_widgets()
        for name in self.more:
            self._refresh_form(name)

    def show_fault(self, place: Place | None, cause: str) -> bool:
        """A fault on another page is named above the rows; the page stays, as one may be typing."""
        self._fault_at = (place, cause)
        depth = len(self.table.place)
        here = place is not None and place[:depth] == self.table.place
        index = self._index_of(place)
        row = place[: depth + 1] if place and index is not None else ()
        wrong = blamed(self._columns(), row, place, cause) if row else []
        for cell in self.cells:
            cell.mark(cell.row == row and cell.key in wrong)
        in_form = bool(row) and not wrong and self._unfold_fault(row, place, cause)
        for name, form in self.forms.items():
            form.show_fault(place if in_form and (name,) == row[depth:] else None, cause)
        text = in_titles(cause, [self.table, *self._keys(row)]) if here else ""
        elsewhere = index is not None and index not in self.pager.rows
        self.go_to_fault.setVisible(elsewhere)
        if row and elsewhere:
            self._say_fault(0, f"In row {self._label(row[-1])}: {text}")
        elif here and not in_form:
            self._say_fault(self._line_of(row[-1] if row else None) + 1, text)
        else:
            self._say_fault(None, text)
        return here

    def _keys(self, row: Place) -> list[Key]:
        """Every key that a row may have."""
        return self.table.row_keys(self.draft.get((*row, "kind")) if row else None)

    def _columns(self) -> list[Key]:
        keys = {".".join(map(str, key.place)): key for key in self._keys(())}
        return [keys[name] for name in self._column_names or list(keys)[:_MAX_COLUMNS]]

    def _hint(self, row: Place, key: Key) -> str | None:
        return default_hint(row, key)

    def _cell(self, row: Place, key: Key) -> Cell:
        return Cell(self.draft, row, key, self.changed.emit)

    def _beside(self, name: str) -> list[QWidget]:
        """A row's widgets that are not fields."""
        return []

    def _add(self) -> None:
        if self.table.has_names:
            name = self.draft.free_name(f"{self.table.name.removesuffix('s')}1", self.table.name)
            self.draft.set((*self.table.place, name), {})
        else:
            self.draft.append(self.table.place, {})

    def _add_and_show(self) -> None:
        self._add()
        self.refresh()
        self.pager.turn_to(len(self._names) - 1)
        self.changed.emit()

    def _index_of(self, place: Place | None) -> int | None:
        depth = len(self.table.place)
        if place and place[:depth] == self.table.place and place[depth:]:
            return self._names.index(place[depth]) if place[depth] in self._names else None
        return None

    def _label(self, name: str | int) -> str:
        return name if isinstance(name, str) else str(name + self.first_number)

    def _line_of(self, name: Any) -> int:
        """In the grid. What is not a row of this page comes after them."""
        shown = list(self.names)
        return 2 + _LINES_A_ROW * (shown.index(name) if name in shown else len(shown))

    def _turn_to_fault(self) -> None:
        self.pager.turn_to(self._index_of(self._fault_at[0]) or 0)

    def _further_keys(self, row: Place) -> list[Key]:
        in_columns = [key.place for key in self._columns()]
        return [key for key in self._keys(row) if key.place not in in_columns]

    def _unfold_fault(self, row: Place, place: Place | None, cause: str) -> bool:
        """Returns whether the fault is at one of the row's further keys, and these are shown."""
        if row[-1] not in self.more or not blamed(self._further_keys(row), row, place, cause):
            return False
        self.more[row[-1]].setChecked(True)
        self._refresh_form(row[-1])
        return True

    def _refresh_form(self, name: str | int) -> None:
        row = (*self.table.place, name)
        keys = self._further_keys(row) if self.more[name].isChecked() else []
        if name in self.forms and self.forms[name].keys != keys:
            self.forms[name].hide()
            self.forms.pop(name).deleteLater()
        if name in self.forms:
            self.forms[name].refresh()
        elif keys:
            form = Form(self.draft, Key((), "", ""), keys, row=row, hint=self._hint)
            form.changed.connect(self.changed)
            self.forms[name] = form
            self.grid.addWidget(form, self._line_of(name) + 2, 0, 1, -1)
            form.show()

    def _build(self, names: list[str | int], columns: Sequence[Key]) -> None:
        self._clear()
        self.names = {name: self._name_field(name) for name in names}
        self.more = {}
        self.forms = {}
        self.grid.setColumnStretch(0, 3 if self.table.has_names else 0)
        if names and self.table.has_names:
            self.grid.addWidget(plain_label("Name", theme.DIM), 1, 0)
        for column, key in enumerate(columns if names else (), start=1):
            heading = plain_label(key.title, theme.DIM, wrap=True)
            heading.setToolTip(tooltip(key))
            self.grid.addWidget(heading, 1, column)
            self.grid.setColumnStretch(column, _width(key))
        for name in names:
            row = (*self.table.place, name)
            cells = [self._cell(row, key) for key in columns]
            self.cells += cells
            parts = [self.names[name], *(cell.widget for cell in cells), *self._beside(str(name))]
            if self._further_keys(row):
                self.more[name] = more_button(self._redraw)
                parts.append(self.more[name])
            parts.append(remove_button("Take this row out", partial(self._remove, row)))
            for column, part in enumerate(parts):
                self.grid.addWidget(part, self._line_of(name), column)
                if column > len(columns):
                    self.grid.setColumnStretch(column, 0)

    def _name_field(self, name: str | int) -> QWidget:
        if isinstance(name, int):
            return QLabel(self._label(name))
        field = QLineEdit(name)
        field.setAccessibleName("Name")

        def rename() -> None:
            new = field.text().strip()
            field.setText(name)  # the row is made again once it has been renamed
            taken = self.draft.names_like(self.table.name)
            if name in taken and new and new not in taken:
                self.renaming.emit(self.table.name, name, new)

        field.editingFinished.connect(rename)
        return field

    def _remove(self, row: Place) -> None:
        self.draft.remove(row)
        self._built = None
        self.refresh()
        self.changed.emit()


def _width(key: Key) -> int:
    if key.refers and key.refers.in_formula:
        return 9
    if key.name == "role" or key.place[:-1] == ("set",):
        return 5
    is_text = key.type is str or key.refers
    if is_text and key.name != "unit":
        return 4
    return 3 if key.is_duration or get_origin(key.type) is list else 2
