"""What rig and plan models share: strict tables, durations, and errors that know their place."""

import difflib
import re
from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple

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


class RoleRule(NamedTuple):
    units: tuple[str, ...]
    single: bool = False  # whether only one channel may have the role


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    spellings = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(word.casefold(), spellings, n=1):
        return f'Did you mean "{spellings[close[0]]}"?'
    return f"Choose from: {', '.join(spellings.values())}." if spellings else "There are none."


def require_known(place: Place, what: str, word: str, known: Iterable[str]) -> None:
    if word not in (known := list(known)):
        raise Problem(place, f'there is no {what} "{word}". {suggest(word, known)}')


class Table(BaseModel):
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


Duration = Annotated[
    float,
    BeforeValidator(_seconds),
    PlainSerializer(_text),
    WithJsonSchema({"type": "string", "pattern": r"^\s*[\d.]+\s*[A-Za-z]+\s*$"}),
]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
