"""One key of a draft as a widget, and the text that stands for each kind of value."""

import re
import tomllib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import tomlkit
from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox, QLineEdit

from ...rig.draft import Draft
from ...rig.schema import Place
from .. import theme
from ..widgets import number_in


def number(text: str) -> Any:
    """Text that is no number stays text, so that the file's own check names it at the field."""
    value = number_in(text)
    return (
        text if value is None else int(value) if value.is_integer() and abs(value) < 1e15 else value
    )


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def numbers(text: str) -> Any:
    """A list, or "10 to 50 by 10". A comma with no space after it is a decimal mark."""
    if span := re.fullmatch(r"(\S+) to (\S+) by (\S+)", text):
        return dict(zip(("from", "to", "by"), map(number, span.groups()), strict=True))
    return [number(each) for each in re.split(r"[,;]?\s+|;", text.rstrip(",; "))]


def table(text: str) -> Any:
    with suppress(ValueError):
        return tomllib.loads(f"keys = {{ {text} }}")["keys"]
    return text


def text_of(value: Any) -> str:
    if isinstance(value, dict) and value.keys() == {"from", "to", "by"}:
        return "{from} to {to} by {by}".format_map(value)
    if isinstance(value, dict):
        keys = tomlkit.inline_table()
        keys.update(value)
        return keys.as_string()[1:-1].strip()
    if isinstance(value, list):
        return ", ".join(map(text_of, value))
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)


def value_at(node: Any, place: Place, default: Any = None) -> Any:
    """What nested tables and lists hold at a place."""
    for key in place:
        try:
            node = node[key]
        except (LookupError, TypeError):
            return default
    return node


@dataclass(frozen=True)
class Field:
    heading: str
    key: Place  # within its row
    read: Callable[[str], Any] = str
    choices: Callable[[], Iterable[str]] | None = None
    hint: str | Callable[[dict[str, Any]], str | None] = ""  # from its row; None hides the field
    width: int = 1
    help: str = ""
    many: Place | None = None  # where the value goes instead, if there are several


class Choice(QComboBox):
    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(3)

    def wheelEvent(self, e: QWheelEvent) -> None:
        """Scrolling down a table must not change what is in it."""
        e.ignore()


class Cell:
    """Writes to the draft at every keystroke, so that nothing typed is ever lost."""

    def __init__(self, draft: Draft, row: Place, field: Field, changed: Callable[[], None]) -> None:
        self._draft, self._row, self._field, self._changed = draft, row, field, changed
        self.places = [(*row, *key) for key in (field.key, field.many) if key]
        self.widget: QLineEdit | Choice
        if field.choices:
            self.widget = box = Choice()
            box.activated.connect(lambda index: self._write(box.currentText() if index else ""))
        else:
            self.widget = QLineEdit()
            self.widget.setMinimumWidth(44)
            self.widget.textEdited.connect(self._write)
        self.widget.setAccessibleName(field.heading)
        self.widget.setToolTip(field.help)

    def refresh(self, values: dict[str, Any]) -> None:
        """Show what `values`, a copy of the whole draft, has for this cell."""
        widget, hint = self.widget, self._field.hint
        text = next(filter(None, (text_of(value_at(values, place)) for place in self.places)), "")
        if callable(hint):
            hint = hint(value_at(values, self._row, {}))
        widget.setEnabled(hint is not None or bool(text))
        if isinstance(widget, Choice):
            assert self._field.choices
            # The first entry leaves the key out, and shows what then applies.
            blank = f"({hint})" if hint else ""
            wanted = list(dict.fromkeys([blank, *self._field.choices(), text or blank]))
            if wanted != [widget.itemText(index) for index in range(widget.count())]:
                widget.clear()
                widget.addItems(wanted)
                widget.view().setMinimumWidth(widget.view().sizeHintForColumn(0) + 30)
            widget.setCurrentText(text or blank)
            return
        widget.setPlaceholderText(hint or "")
        if not widget.isModified() and widget.text() != text:
            widget.setText(text)
            widget.setCursorPosition(0)

    def mark(self, wrong: bool) -> None:
        style = f"QLineEdit, QComboBox {{ border: 2px solid {theme.VERMILION} }}" * wrong
        if style != self.widget.styleSheet():
            self.widget.setStyleSheet(style)

    def _write(self, text: str) -> None:
        value = self._field.read(text.strip()) if text.strip() else None
        values = [value]
        if self._field.many:
            single = isinstance(value, list) and len(value) == 1
            values = [value[0], None] if value and single else [None, value]
        for place, each in zip(self.places, values, strict=True):
            self._draft.set(place, each)
        self._changed()
