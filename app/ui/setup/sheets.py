"""Forms and tables of fields, which show a fault at the field that it is about."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QLineEdit, QVBoxLayout, QWidget

from ...rig.draft import Draft
from ...rig.schema import Place
from .. import theme
from ..widgets import button, plain_label
from .fields import Cell, Field


class Sheet(QWidget):
    changed = Signal()

    def __init__(self, draft: Draft, title: str, about: str) -> None:
        super().__init__()
        self.draft = draft
        self.cells: list[Cell] = []
        self.fault = plain_label(colour=theme.VERMILION, wrap=True)
        self.fault.hide()
        heading = plain_label(title)
        heading.setStyleSheet("font-weight: 700")
        top = QHBoxLayout()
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

    def refresh(self) -> None:
        for cell in self.cells:
            cell.refresh()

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
    """A row for each entry of `section`. `beside` makes a row's widgets that are not fields."""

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
        self.first_number = 1  # of a list's rows
        self.names: dict[str | int, QWidget] = {}
        self.buttons = QHBoxLayout()
        self.buttons.addStretch()
        self.rows.addLayout(self.buttons)

    def add_button(self, text: str, add: Callable[[], None]) -> QWidget:
        def add_and_show() -> None:
            add()
            self.changed.emit()

        self.buttons.insertWidget(self.buttons.count() - 1, made := button(text, add_and_show))
        return made

    def refresh(self) -> None:
        entries, fields = self.draft.get((self._section,), {}), self._fields()
        keys = list[str | int](range(len(entries)) if isinstance(entries, list) else entries)
        if (wanted := (keys, [field.heading for field in fields])) != self._built:
            self._built = wanted
            self._build(keys, fields)
        super().refresh()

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
                self.grid.addWidget(plain_label(field.heading, theme.DIM), 0, column)
        for number, key in enumerate(keys):
            line = 1 + 2 * number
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
        keys = list(self.names)
        return 2 + 2 * (keys.index(place[1]) if place[1:] and place[1] in keys else len(keys))
