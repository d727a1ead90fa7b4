"""Puts a draft's values into the TOML text that it began as, keeping comments and layout."""

import tomllib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import tomlkit
from tomlkit.items import AoT, InlineTable

from .keys import row_names, value_at
from .schema import Place

_ROOMY = (("devices",), ("outputs",))  # a new entry of these gets a line for each key


class RowChange(NamedTuple):
    """A row that was renamed, or with no new name taken out. Its comments go with it."""

    place: Place
    new_name: str | None = None


def rewritten(text: str, changes: Iterable[RowChange], values: dict[str, Any]) -> str:
    """The text of `values`. A long file takes seconds, so keep it off the window's thread."""
    document = tomlkit.parse(text)
    for change in changes:
        _change_row(value_at(document, change.place[:-1]), change.place[-1], change.new_name)
    _update(document, values, ())
    with suppress(tomllib.TOMLDecodeError):
        if _filled(tomllib.loads(document.as_string())) == _filled(values):
            return document.as_string()
    return tomlkit.dumps(values)  # tomlkit cannot keep every layout, and the values matter more


def inline(value: Any) -> Any:
    """A value as TOML on one line."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: inline(each) for key, each in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(inline, value))
        return array
    return value


def _filled(values: dict[str, Any]) -> dict[str, Any]:
    """A table that has lost its last row may leave no heading."""
    return {key: value for key, value in values.items() if value not in ({}, [])}


def _change_row(rows: Any, old: str | int, new: str | None) -> None:
    names = row_names(rows)
    if old not in names:  # it was added since the text was read
        return
    if new is None:
        del rows[old]
        return
    for name in names[names.index(old) :]:
        row = rows[name]
        del rows[name]
        rows[new if name == old else name] = row


def _update(node: Any, values: Any, place: Place) -> None:
    wanted: Any = dict(enumerate(values)) if isinstance(values, list) else values
    for key in reversed(row_names(node)):
        if key not in wanted:
            del node[key]
    for key, value in wanted.items():
        old = value_at(node, (key,))
        # The order of a sweep's outputs is the order of its steps.
        reordered = str(key) == "sweep" and row_names(old) != row_names(value)
        if _holds_tables(old, value) and not reordered:
            _update(old, value, (*place, key))
        elif isinstance(values, list) and key == len(node):
            node.append(_table(value) if isinstance(node, AoT) else inline(value))
        elif old != value or isinstance(old, bool) != isinstance(value, bool) or reordered:
            node[key] = _laid_out(value, node, place, key)


def _holds_tables(old: Any, new: Any) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        return bool(old) and all(isinstance(each, dict) for each in (*old, *new))
    return isinstance(old, dict) and isinstance(new, dict)


def _laid_out(value: Any, parent: Any, place: Place, key: str | int) -> Any:
    if isinstance(parent, InlineTable):
        return inline(value)
    if isinstance(value, dict) and (not place or place in _ROOMY):
        return _table(value, roomy=(*place, key) in _ROOMY)
    if not place and isinstance(value, list) and value and isinstance(value[0], dict):
        return AoT([_table(row) for row in value])
    return inline(value)


def _table(keys: dict[str, Any], *, roomy: bool = False) -> Any:
    table = tomlkit.table()
    table.update({key: _table(each) if roomy else inline(each) for key, each in keys.items()})
    return table
