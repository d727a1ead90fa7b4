"""A rig or plan file while it is being written. Its comments and layout are kept."""

import tomllib
from pathlib import Path
from typing import Any, Self

import tomlkit

from ..errors import InputError
from .editing import is_shipped, keep_files_in_reach, replace_text, write_new
from .json_schema import with_schema
from .keys import Model, keys_of, row_names, value_at, with_value
from .loading import MODELS, Kind, Source
from .references import references, renamed, sharing_names
from .rewriting import RowChange, rewritten
from .schema import Place, Problem


class Draft:
    """Plain values, which may be incomplete or wrong: whoever shows them loads `source` to see.

    A change makes new tables and leaves the old ones alone, so another thread may check a `source`.
    Only `save` touches the text.
    """

    def __init__(
        self, kind: Kind, values: dict[str, Any], text: str = "", origin: Path | None = None
    ) -> None:
        """`text` is what the values were read from, and `origin` its file."""
        self.kind: Kind = kind
        self.model = MODELS[kind]
        self.folder = origin.absolute().parent if origin else Path.cwd()
        self.path = None if origin is None or is_shipped(origin) else origin
        self._values = self._saved_values = values
        self._saved_text = text
        self._row_changes: list[RowChange] = []

    @classmethod
    def of(cls, kind: Kind, name: str) -> Self:
        """From a path, or the name of a shipped file."""
        source = Source.find(kind, name)
        values = source.table_of(kind)
        with source.checking():
            _check_shape(MODELS[kind], values)
        return cls(kind, values, source.text, source.path)

    @classmethod
    def of_file(cls, path: Path) -> Self:
        """A rig or a plan, whichever the file is."""
        return cls.of("rig" if "devices" in Source.read(path).table() else "plan", str(path))

    @property
    def source(self) -> Source:
        """The values as they are now, ready to load."""
        return Source(self.path or self.folder / f"{self.kind}.toml", "", self._values)

    @property
    def changed(self) -> bool:
        """Whether it has been edited since it was read or saved."""
        return self._values is not self._saved_values

    def get(self, place: Place, default: Any = None) -> Any:
        """The value itself, which the caller must not change."""
        return value_at(self._values, place, default)

    def set(self, place: Place, value: Any) -> None:
        """None takes the key out, and with it a table that is left empty, unless that is a row."""
        before = self.get(place)
        if value == before and type(value) is type(before):
            return
        self._values = with_value(self._values, place, value)
        is_row = any(key.place == place[:-2] and key.rows for key in keys_of(self.model))
        if value is None and place[:-1] and self.get(place[:-1]) == {} and not is_row:
            self.set(place[:-1], None)

    def append(self, place: Place, row: dict[str, Any]) -> None:
        """Add the next row of a list."""
        self.set(place, [*self.get(place, []), row])

    def remove(self, row: Place) -> None:
        """A device takes its channels and outputs with it, and a camera its tubes."""
        if row[0] == "devices":
            if self.get((*row, "kind")) == "camera":
                self.set(("infrared",), None)
            for place, _ in list(references(self.model, self._values, "devices")):
                if self.get(place) == row[1]:
                    self.remove(place[:-1])
        self._values = with_value(self._values, row, None)
        self._row_changes.append(RowChange(row))

    def names_like(self, section: str) -> list[str]:
        """The names that an entry of `section` cannot be given."""
        return [name for each in sharing_names(section) for name in self.get((each,), {})]

    def free_name(self, stem: str, section: str) -> str:
        """`stem`, or the next name after it that is not taken: T2 after T1."""
        taken = self.names_like(section)
        word = stem.rstrip("0123456789")
        names = (stem, *(f"{word}{n}" for n in range(int(stem[len(word) :] or 1) + 1, 10_000)))
        return next(name for name in names if name not in taken)

    def rename(self, section: str, old: str, new: str) -> None:
        """The entry keeps its place, which for a channel is its column; its users follow it."""
        rows = self.get((section,)).items()
        self.set((section,), {new if name == old else name: row for name, row in rows})
        self._row_changes.append(RowChange((section, old), new))
        self.follow(section, old, new)

    def follow(self, section: str, old: str, new: str) -> None:
        """Rename every reference to an entry of the rig's `section`."""
        self._values = renamed(self.model, self._values, section, old, new)

    def save(self, path: Path | None = None) -> None:
        """To its own file, unless that has been changed by somebody else; or to a new `path`."""
        text = self._saved_text
        if self.changed:
            text = rewritten(text, self._row_changes, self._values)
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            document = tomlkit.parse(text)
            keep_files_in_reach(document, self.folder, path.absolute().parent)
            text = with_schema(self.kind, document.as_string(), path.parent)
            write_new(path, text)
            self.path = path
            self.folder = path.absolute().parent
        elif self.path and self.changed:
            if Source.read(self.path).text != self._saved_text:
                raise InputError(f"{self.path}: another program has changed it. Use Save as")
            replace_text(self.path.resolve(), text)
        self._values = self._saved_values = tomllib.loads(text)
        self._saved_text = text
        self._row_changes = []


def _check_shape(model: Model, values: dict[str, Any]) -> None:
    """Any other fault can be shown at a field, and mended there."""
    for key in keys_of(model):
        rows = value_at(values, key.place)
        if rows is None or not key.rows:
            continue
        if not isinstance(rows, dict if key.has_names else list):
            raise Problem(key.place, "this must hold tables")
        for name in row_names(rows):
            row = value_at(rows, (name,))
            if not isinstance(row, dict):
                raise Problem((*key.place, name), "expected a table")
            for each in row.keys() & {"device", "driver", "kind"}:
                if not isinstance(row[each], str):
                    raise Problem((*key.place, name, each), "expected text in quotes")
