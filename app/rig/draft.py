"""A rig or plan file while it is being written. Its comments and layout are kept."""

import re
from pathlib import Path
from typing import Any, Self

import tomlkit
from tomlkit.items import AoT

from ..errors import InputError
from .editing import is_shipped, keep_files_in_reach, replace_text, write_new
from .json_schema import with_schema
from .loading import Kind, Source
from .schema import Place, Problem

_SECTIONS: dict[str, type] = {
    **dict.fromkeys(("devices", "channels", "derived", "outputs", "thermostats"), dict),
    **dict.fromkeys(("limits", "steps"), list),
}


class Draft:
    """It may be incomplete or wrong: whoever shows it loads `source` to find out."""

    def __init__(self, kind: Kind, text: str, origin: Path | None = None) -> None:
        """`origin` is the file that the text came from."""
        self.kind: Kind = kind
        self._document = tomlkit.parse(text)
        self._folder = origin.absolute().parent if origin else Path.cwd()
        self.path = None if origin is None or is_shipped(origin) else origin
        self._saved_text = text

    @classmethod
    def of(cls, kind: Kind, name: str) -> Self:
        source = Source.find(kind, name)
        with source.checking():
            _check_shape(source.table_of(kind))
        return cls(kind, source.text, source.path)

    @classmethod
    def of_file(cls, path: Path) -> Self:
        return cls.of("rig" if "devices" in Source.read(path).table() else "plan", str(path))

    @property
    def source(self) -> Source:
        return Source(self.path or self._folder / f"{self.kind}.toml", self._document.as_string())

    @property
    def changed(self) -> bool:
        return self.source.text != self._saved_text

    def get(self, place: Place, default: Any = None) -> Any:
        node: Any = self._document.unwrap()
        for key in place:
            try:
                node = node[key]
            except (LookupError, TypeError):
                return default
        return node

    def set(self, place: Place, value: Any) -> None:
        """None takes the key out, and with it a small table that is left empty."""
        if value == self.get(place):
            return
        if value is None:
            del self._node(place[:-1])[place[-1]]
            if len(place) > 3 and not self.get(place[:-1]):
                self.set(place[:-1], None)
            return
        self._node(place[:-1])[place[-1]] = _inline(value)

    def add(self, section: str, name: str | None, keys: dict[str, Any]) -> None:
        """A named entry, or with no name the next of a list."""
        if name is not None:
            roomy = section in ("devices", "outputs")
            self._node((section,))[name] = _table(keys) if roomy else _inline(keys)
        elif self._document.get(section):
            entries = self._node((section,))
            entries.append(_table(keys) if isinstance(entries, AoT) else _inline(keys))
        else:
            self._document.pop(section, None)
            self._document[section] = entries = tomlkit.aot()
            entries.append(_table(keys))

    def remove(self, section: str, key: str | int) -> None:
        """A device takes its channels and outputs with it, and a camera its tubes."""
        if section == "devices":
            if self.get((section, key, "kind")) == "camera":
                self.set(("infrared",), None)
            for place in self._mentions(section):
                if self.get(place) == key:
                    self.set(place[:2], None)
        self.set((section, key), None)

    def free_name(self, stem: str, *sections: str) -> str:
        taken = {name for section in sections for name in self.get((section,), {})}
        word = stem.rstrip("0123456789")
        names = (stem, *(f"{word}{n}" for n in range(int(stem[len(word) :] or 1) + 1, 10_000)))
        return next(name for name in names if name not in taken)

    def rename(self, section: str, old: str, new: str) -> None:
        """The entry keeps its place, which for a channel is its column; its users follow it."""
        entries = self._node((section,))
        names = list(entries)
        for name in names[names.index(old) :]:
            entry = entries[name]
            del entries[name]
            entries[new if name == old else name] = entry
        for place in self._mentions(section):
            value = self.get(place)
            if place[-1] == "formula" and isinstance(value, str):
                written = new if new.isidentifier() else repr(new)
                word = rf"""(['"]){re.escape(old)}\1|(?<![\w'"]){re.escape(old)}(?![\w'"(])"""
                self.set(place, re.sub(word, lambda _, text=written: text, value))
            elif isinstance(value, list):
                self.set(place, [new if each == old else each for each in value])
            elif value == old:
                self.set(place, new)

    def save(self, path: Path | None = None) -> None:
        """To its own file, unless that has been changed by somebody else; or to a new `path`."""
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            keep_files_in_reach(self._document, self._folder, path.absolute().parent)
            self._document = tomlkit.parse(with_schema(self.kind, self.source.text, path.parent))
            write_new(path, self.source.text)
            self.path, self._folder = path, path.absolute().parent
        elif self.path and self.changed:
            if Source.read(self.path).text != self._saved_text:
                raise InputError(f"{self.path}: another program has changed it. Use Save as")
            replace_text(self.path.resolve(), self.source.text)
        self._saved_text = self.source.text

    def _node(self, place: Place) -> Any:
        node: Any = self._document
        for depth, key in enumerate(place):
            if isinstance(key, str) and not isinstance(node.get(key), dict | list):
                node[key] = tomlkit.inline_table() if depth else tomlkit.table()
            node = node[key]
        return node

    def _mentions(self, section: str) -> list[Place]:
        def each(table: str, key: str) -> list[Place]:
            entries = self.get((table,), {})
            names = range(len(entries)) if isinstance(entries, list) else entries
            return [(table, name, key) for name in names]

        if section == "devices":
            return each("channels", "device") + each("outputs", "device")
        if section == "outputs":
            return each("thermostats", "heater")
        measured = each("outputs", "measured") + each("thermostats", "measured")
        return [
            ("steady", "watch"),
            *measured,
            *each("limits", "channels"),
            *each("derived", "formula"),
        ]


def _check_shape(table: dict[str, Any]) -> None:
    """Any other fault can be shown at a field, and mended there."""
    for section in table.keys() & _SECTIONS:
        entries = table[section]
        if not isinstance(entries, _SECTIONS[section]):
            raise Problem((section,), "this must hold tables")
        for key, entry in enumerate(entries) if isinstance(entries, list) else entries.items():
            if not isinstance(entry, dict):
                raise Problem((section, key), "expected a table")
            for name in entry.keys() & {"device", "driver", "kind"}:
                if not isinstance(entry[name], str):
                    raise Problem((section, key, name), "expected text in quotes")


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(each) for key, each in value.items()})
    return table


def _table(keys: dict[str, Any]) -> Any:
    table = tomlkit.table()
    table.update({key: _inline(each) for key, each in keys.items()})
    return table
