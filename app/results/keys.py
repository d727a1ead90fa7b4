"""How a key of a result is declared.

A result is stored as JSON, and reached through attributes, so that a misspelt key fails the type
check. `step.load_w` is a step's value, and `Figures.load_w` the declaration.
"""

import math
from collections.abc import Callable
from enum import Flag, auto
from typing import Any, Generic, NamedTuple, Self, TypeVar, overload

from ..rig.rig import Rig
from .words import figure, join_words, with_uncertainty

T = TypeVar("T")


class Need(NamedTuple):
    """What a rig must have to give a result: in words for the manual, and as a test."""

    words: str
    test: Callable[[Rig], object]

    def met_by(self, rig: Rig) -> bool:
        return bool(self.test(rig))

    def and_roles(self, *roles: str) -> "Need":
        """This, and a channel with each of these roles."""
        words = join_words(self.words, *(f"`{role}`" for role in roles))
        return Need(words, lambda rig: self.met_by(rig) and all(map(rig.with_role, roles)))


NOTHING_MORE = Need("", lambda rig: True)
roles = NOTHING_MORE.and_roles


class Shown(Flag):
    """Where a quantity appears by itself. It is always in the summary and the exports."""

    NOWHERE = 0
    COLUMN = auto()  # in the report's table of its topic
    PLOT = auto()  # against the load, in the window and the report
    TILE = auto()  # live, in the window's Results panel
    EVERYWHERE = COLUMN | PLOT | TILE


class Topic:
    """Keys that belong together. A subclass's docstring is the caption of its tables."""

    def __init__(self, data: dict[str, Any] | None = None) -> None:
        self.data = data or {}  # as it is stored

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Topic) and self.data == other.data

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.data!r})"

    @classmethod
    def declared(cls) -> list["ResultKey[Any]"]:
        """Its keys, and those of the topics that it is made of."""
        members = (each for topic in cls.__mro__ for each in vars(topic).values())
        return [each for each in members if isinstance(each, ResultKey)]

    @classmethod
    def quantities(cls, shown: Shown = Shown.NOWHERE) -> list["Quantity"]:
        """Those of its keys that are numbers, and are shown at least in this way."""
        return [q for q in cls.declared() if isinstance(q, Quantity) and shown in q.shown]


class ResultKey(Generic[T]):
    """One key. It is named like its attribute, or by `key`, in which a dot goes one level down.

    What is absent, null or NaN reads as `default`. With a `label` it is a column in the report.
    """

    def __init__(
        self,
        meaning: str,
        needs: Need = NOTHING_MORE,
        *,
        label: str = "",
        unit: str = "",
        key: str = "",
        default: Any = None,
    ) -> None:
        self.meaning = meaning
        self.needs = needs
        self.label = label
        self.unit = unit
        self.key = key
        self.shown = Shown.COLUMN if label else Shown.NOWHERE
        self._default = default

    def __set_name__(self, topic: type, name: str) -> None:
        self.key = self.key or name

    @overload
    def __get__(self, result: None, topic: type) -> Self: ...
    @overload
    def __get__(self, result: Topic, topic: type) -> T: ...
    def __get__(self, result: Topic | None, topic: type) -> Self | T:
        return self if result is None else self.of(result)

    def __set__(self, result: Topic, value: T) -> None:
        _write(result, self.key, value)

    @property
    def title(self) -> str:
        """For a column or an axis."""
        return self.label

    def of(self, result: Topic) -> T:
        """Its value in a result."""
        value = _read(result, self.key)
        return self._default if value is None else value

    def clear(self, result: Topic) -> None:
        """Make it null."""
        _write(result, self.key, None)

    def is_in(self, result: Topic) -> bool:
        """Whether the analysis that gives it has run, even if it found nothing."""
        return self.key.partition(".")[0] in result.data

    def text(self, result: Topic) -> str:
        """Its value as people read it."""
        return str(self.of(result) or "")


class Quantity(ResultKey[float | None]):
    """A number with a unit.

    `uncertainty` is the key of its 95 % interval, and `budget` its name in `uncertainty_budget`.
    `digits` formats a value that has no uncertainty.
    """

    def __init__(
        self,
        label: str,
        unit: str,
        meaning: str,
        needs: Need = NOTHING_MORE,
        *,
        shown: Shown = Shown.EVERYWHERE,
        digits: str = ".4g",
        uncertainty: str = "",
        budget: str = "",
        key: str = "",
    ) -> None:
        super().__init__(meaning, needs, label=label, unit=unit, key=key)
        self.shown = shown
        self.digits = digits
        self.uncertainty_key = uncertainty
        self.budget = budget

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def uncertainty_of(self, result: Topic) -> float | None:
        """Half of its 95 % interval in a result."""
        return _read(result, self.uncertainty_key)

    def put(self, result: Topic, value: float, uncertainty: float) -> None:
        """Set both. A value that is not known has no uncertainty either."""
        _write(result, self.key, value)
        _write(result, self.uncertainty_key, uncertainty if math.isfinite(value) else math.nan)

    def clear(self, result: Topic) -> None:
        for key in filter(None, (self.key, self.uncertainty_key)):
            _write(result, key, None)

    def text(self, result: Topic) -> str:
        if self.uncertainty_key:
            return with_uncertainty(self.of(result), self.uncertainty_of(result))
        return figure(self.of(result), self.digits)


def _read(result: Topic, key: str) -> Any:
    value: Any = result.data
    for name in key.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _write(result: Topic, key: str, value: Any) -> None:
    *tables, name = key.split(".")
    table = result.data
    for each in tables:
        table = table.setdefault(each, {})
    table[name] = value
