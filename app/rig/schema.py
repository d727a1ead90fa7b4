"""What rig and plan models share: strict tables, durations, and errors that know their place."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WithJsonSchema,
    model_validator,
)

FORMAT = 1

Place = tuple[str | int, ...]


class Problem(ValueError):  # a ValueError, so that pydantic passes it on with its own place
    """A fault at `place`: a path of keys below the table being checked."""

    def __init__(self, place: Place, text: str) -> None:
        super().__init__(text)
        self.place = place


@dataclass(frozen=True)
class Refers:
    """Marks a key that names entries of these rig tables: as its text, its items or its keys."""

    sections: tuple[str, ...]
    in_formula: bool = False


@dataclass(frozen=True)
class OneOf:
    """Marks a key whose text is one of these words. The rig's checks refuse any other."""

    words: tuple[str, ...]


DEVICE = Refers(("devices",))
CHANNEL = Refers(("channels", "derived"))
FORMULA = Refers(CHANNEL.sections, in_formula=True)
OUTPUT = Refers(("outputs", "thermostats"))


def setting(title: str, description: str, default: Any = ...) -> Any:
    """Declares a key for the window, the schema and the manual. The title ends with any (unit)."""
    return Field(default, title=title, description=description)


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    spellings = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(word.casefold(), spellings, n=1):
        return f'Did you mean "{spellings[close[0]]}"?'
    return f"Choose from: {', '.join(spellings.values())}." if spellings else "There are none."


def require_known(place: Place, what: str, word: str, known: Iterable[str]) -> None:
    """Raises `Problem`, with a suggestion, unless `word` is known."""
    known = list(known)
    if word not in known:
        raise Problem(place, f'there is no {what} "{word}". {suggest(word, known)}')


class TomlTable(BaseModel):
    """A table of a file. It converts no types, and refuses a key that it does not know."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                raise Problem((key,), f"unknown key. {suggest(key, known)}")
        return data


_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600}


def _seconds(value: Any) -> Any:
    if not isinstance(value, str):
        raise ValueError('a duration needs its unit and quotes, such as "90 s", "5 min" or "2 h"')
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(s|[a-z]+?)s?\s*", value.lower())
    if not match or match[2] not in _SECONDS:
        raise ValueError(f'"{value}" is not a duration such as "90 s", "5 min" or "2 h"')
    return float(match[1]) * _SECONDS[match[2]]


def _text(seconds: float) -> str:
    return (
        f"{seconds / 60:.0f} min"
        if seconds and seconds % 60 == 0
        else f"{seconds:f}".rstrip("0").rstrip(".") + " s"
    )


AS_DURATION = PlainSerializer(_text)
Duration = Annotated[
    float,
    BeforeValidator(_seconds),
    AS_DURATION,
    WithJsonSchema({"type": "string", "pattern": r"^\s*[\d.]+\s*[A-Za-z]+\s*$"}),
]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Period = Annotated[Duration, Field(gt=0)]
Diameter = Annotated[Positive, Field(le=0.2)]
ChannelNames = Annotated[list[str], CHANNEL]
Setpoints = Annotated[dict[str, float], OUTPUT]
