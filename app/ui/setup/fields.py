"""One key of a draft as a widget, and the text that stands for each kind of value."""

import re
import tomllib
from collections.abc import Callable, Iterable
from contextlib import suppress
from html import escape
from typing import Any, Literal, get_args, get_origin

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox, QLineEdit

from ...rig.draft import Draft
from ...rig.keys import Key
from ...rig.rewriting import inline
from ...rig.schema import Place
from .. import theme
from ..widgets import number_in

KEY_IN_TEXT = r"""the key "(\w+)"|(?<!")\b([a-z]+_\w+)"""  # as messages name a key


def number(text: str) -> Any:
    """Text that is no number stays text, so that the file's own check names it at the field."""
    value = number_in(text)
    if value is None:
        return text
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def names(text: str) -> list[str]:
    """Texts between commas, or as ["a, b", "c"] if they have commas of their own."""
    if text.startswith("["):
        with suppress(ValueError):
            return tomllib.loads(f"names = {text}")["names"]
    return [name.strip() for name in text.split(",") if name.strip()]


def numbers(text: str) -> Any:
    """A list, or "10 to 50 by 10". A comma with no space after it is a decimal mark."""
    if span := re.fullmatch(r"(\S+) to (\S+) by (\S+)", text):
        return dict(zip(("from", "to", "by"), map(number, span.groups()), strict=True))
    return [number(each) for each in re.split(r"[,;]?\s+|;", text.rstrip(",; "))]


def table(text: str) -> Any:
    """Keys as TOML writes them between braces."""
    with suppress(ValueError):
        return tomllib.loads(f"keys = {{ {text} }}")["keys"]
    return text


def text_of(value: Any) -> str:
    """What a field shows for a value."""
    if isinstance(value, dict) and value.keys() == {"from", "to", "by"}:
        return "{from} to {to} by {by}".format_map(value)
    if isinstance(value, dict):
        return inline(value).as_string()[1:-1].strip()
    if isinstance(value, list):
        has_commas = any("," in str(each) for each in value)
        return inline(value).as_string() if has_commas else ", ".join(map(text_of, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)


def value_of(key: Key, text: str) -> Any:
    """What the text in a key's field stands for."""
    if key.type is bool:
        return {"yes": True, "no": False}.get(text, text)
    if get_origin(key.type) is Literal:
        return next((each for each in get_args(key.type) if str(each) == text), text)
    if key.type is str or key.is_duration:
        return "" if text == '""' else text
    if get_origin(key.type) is list:
        return numbers(text) if get_args(key.type)[0] in (int, float) else names(text)
    return table(text) if get_origin(key.type) is dict else number(text)


def default_hint(_: Place, key: Key) -> str | None:
    """What applies while a field is empty."""
    return text_of(key.written_default)


def in_titles(text: str, keys: Iterable[Key]) -> str:
    """A message about a file, with its keys called what the window calls them."""
    titles = {key.name: f"“{key.title}”" for key in keys}
    text = re.sub(KEY_IN_TEXT, lambda found: titles.get(found[1] or found[2], found[0]), text)
    return text[:1].upper() + text[1:]


class Choice(QComboBox):
    """A drop-down list that stays narrow."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(3)

    def showPopup(self) -> None:
        """The list is as wide as its entries."""
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
        super().showPopup()

    def wheelEvent(self, e: QWheelEvent) -> None:
        """Scrolling down a table must not change what is in it."""
        e.ignore()


class Cell:
    """The field of one key. It writes at every keystroke, so that nothing typed is ever lost."""

    def __init__(self, draft: Draft, row: Place, key: Key, changed: Callable[[], None]) -> None:
        self.row = row
        self.key = key
        self.places = [(*row, *key.place)]
        self._draft = draft
        self._changed = changed
        self._shown = ""  # the draft's text, when it last agreed with the widget
        self.widget: QLineEdit | Choice
        if self._choices() is None:
            self.widget = QLineEdit()
            self.widget.setMinimumWidth(44)
            self.widget.textEdited.connect(self._edited)
        else:
            self.widget = box = Choice()
            box.activated.connect(lambda index: self._edited(box.currentText() if index else ""))
        self.widget.setAccessibleName(key.title)
        self.widget.setToolTip(tooltip(key))

    def refresh(self, hint: str | None) -> None:
        """Show what the draft has, or else the hint. With neither, the key does not apply."""
        widget = self.widget
        text = self._text()
        widget.setEnabled(hint is not None or bool(text))
        if isinstance(widget, Choice):
            # The first entry leaves the key out, and shows what then applies.
            blank = f"({hint})" if hint else ""
            entries: list[str] = [blank, *(self._choices() or []), text or blank]
            wanted = list(dict.fromkeys(entries))
            if wanted != [widget.itemText(index) for index in range(widget.count())]:
                widget.clear()
                widget.addItems(wanted)
            widget.setCurrentText(text or blank)
            return
        widget.setPlaceholderText(hint or "")
        if text != self._shown:
            self._shown = text
            widget.setText(text)
            widget.setCursorPosition(0)

    def mark(self, wrong: bool) -> None:
        """Outline it, or take the outline away."""
        style = f"QLineEdit, QComboBox {{ border: 2px solid {theme.VERMILION} }}" if wrong else ""
        if style != self.widget.styleSheet():
            self.widget.setStyleSheet(style)

    def _choices(self) -> list[str] | None:
        key = self.key
        if key.refers and key.type is str and not key.refers.in_formula:
            return self._draft.names_like(key.refers.sections[0])
        return ["yes", "no"] if key.type is bool else key.choices or None

    def _text(self) -> str:
        values = [self._draft.get(place) for place in self.places]
        if values == [""] and self.key.default:
            return '""'
        return next(filter(None, map(text_of, values)), "")

    def _edited(self, text: str) -> None:
        self._write(value_of(self.key, text.strip()) if text.strip() else None)
        self._shown = self._text()
        self._changed()

    def _write(self, value: Any) -> None:
        self._draft.set(self.places[0], value)


def tooltip(key: Key) -> str:
    """A key's explanation, and its name in the file."""
    return f"<p>{escape(key.description)}</p><p><code>{escape(key.name)}</code></p>"
