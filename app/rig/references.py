"""Finds and renames what refers to a device, channel or output, as the models declare it."""

import keyword
import re
from collections.abc import Iterator
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit

from .calibration import Calibration
from .editing import write_new
from .keys import Model, keys_of, row_names, value_at, with_value
from .loading import Source
from .schema import CHANNEL, OUTPUT, Place, Refers

# A name in quotes, or a word that is neither a function nor a number's exponent.
_NAME = re.compile(r"""(['"])(?P<quoted>.*?)\1|(?<![\w.])(?P<word>\w+)\b(?!\s*\()""")


def sharing_names(section: str) -> tuple[str, ...]:
    """The tables of a rig in which a name of this one must not come again."""
    return next((e.sections for e in (CHANNEL, OUTPUT) if section in e.sections), (section,))


def references(
    model: Model, values: Any, section: str, row: Place = ()
) -> Iterator[tuple[Place, Refers]]:
    """The places in a file that may name an entry of a rig's `section`, the deepest first."""
    for key_place, refers, row_models in _leads(model):
        place = (*row, *key_place)
        value = value_at(values, place)
        for row_model in row_models:
            for name in row_names(value):
                yield from references(row_model, values, section, (*place, name))
        if refers and value is not None and section in refers.sections:
            yield place, refers


def renamed(model: Model, values: Any, section: str, old: str, new: str) -> Any:
    """A file's values with each reference renamed, or the same object if it has none."""
    for place, refers in list(references(model, values, section)):
        before = value_at(values, place)
        after = (_in_formula if refers.in_formula else _in_value)(before, old, new)
        if after != before:
            values = with_value(values, place, after)
    return values


def calibration_after_renaming(folder: Path, name: str, old: str, new: str) -> str:
    """The file that a rig in `folder` lists in place of `name`, once a channel is renamed.

    A calibration is a record that other rigs may use, so one that names the channel is copied.
    """
    values = Source.read(folder / name).table()
    changed = renamed(Calibration, values, "channels", old, new)
    if changed is values:
        return name
    stem = re.sub(r"-renamed-\d+$", "", Path(name).stem)
    copies = (Path(name).with_name(f"{stem}-renamed-{number}.toml") for number in count(1))
    copy = next(each for each in copies if not (folder / each).exists())
    heading = f"# A copy of {Path(name).name!r}, with {old!r} renamed to {new!r}.\n"
    write_new(folder / copy, heading + tomlkit.dumps(changed))
    return copy.as_posix()


@cache
def _leads(model: Model) -> list[tuple[Place, Refers | None, list[Model]]]:
    return [(key.place, key.refers, key.rows) for key in keys_of(model) if key.refers or key.rows]


def _in_value(value: Any, old: str, new: str) -> Any:
    if isinstance(value, list):
        return [new if each == old else each for each in value]
    if isinstance(value, dict):
        return {
            new if name == old else name: _in_value(each, old, new)
            if isinstance(each, list)
            else each
            for name, each in value.items()
        }
    return new if value == old else value


def _in_formula(formula: Any, old: str, new: str) -> Any:
    written = new if new.isidentifier() and not keyword.iskeyword(new) else repr(new)

    def rename(match: re.Match[str]) -> str:
        named = match["quoted"] == old or (match["word"] == old and old.isidentifier())
        return written if named else match[0]

    return _NAME.sub(rename, formula) if isinstance(formula, str) else formula
