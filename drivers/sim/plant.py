"""What a simulated bench offers to the simulated instruments that stand around it."""

import math
import threading
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..protocols import Clock

Array = NDArray[Any]
Conditions = Mapping[str, str | float]

_S = TypeVar("_S")
_KEPT_S = 120


@dataclass(frozen=True)
class Point:
    """Where a sensor sits. `place` of `places` says which, where a quantity has several."""

    quantity: str
    place: int = 0
    places: int = 1
    position_m: float | None = None


class Second(NamedTuple, Generic[_S]):
    """One second of a plant, with its state at either end."""

    start_s: int
    before: _S
    after: _S


class Plant(Generic[_S]):
    """A simulated bench, made from a clock and a seed. It starts cold, and any thread may call it.

    It moves on in whole seconds, each worked out once when first needed. So what the sensors see
    does not depend on how often they are read, and one seed gives the same results at any speed.
    """

    NOISE: ClassVar[Mapping[str, float]]  # rms, for every quantity that can be sensed
    PARTS: ClassVar[Sequence[str]]  # what can be driven

    def __init__(self, clock: Clock, cold: _S) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._first_s = self._done_s = math.floor(clock.now())
        self._seconds = deque([Second(self._first_s - 1, cold, cold)], maxlen=_KEPT_S)

    def sense(self, points: Sequence[Point], time_s: Array) -> Array:
        """True values at recent times, shaped (times, points). °C, Pa, or else the rig's unit."""
        raise NotImplementedError

    def drive(self, part: str, level: float | None) -> None:
        """Volts across a heater that is held in watts, or else the output's value. None is off."""
        raise NotImplementedError

    def arrange(self, conditions: Conditions) -> None:
        """Mount the bench as a step's conditions say. Raises `ValueError` if it cannot be."""

    def _next_state(self, old: _S) -> _S:
        raise NotImplementedError

    def _second_at(self, time_s: float) -> Second[_S]:
        """Runs up to the second that holds this time, or ends at it."""
        with self._lock:
            while self._done_s < time_s:
                old = self._seconds[-1].after
                self._seconds.append(Second(self._done_s, old, self._next_state(old)))
                self._done_s += 1
            return self._seconds[max(math.ceil(time_s) - 1 - self._seconds[0].start_s, 0)]

    def _split(self, time_s: Array) -> Iterator[tuple[Second[_S], slice]]:
        """Each second that these rising times fall in, with its rows."""
        first = 0
        while first < len(time_s):
            end_s = max(math.ceil(time_s[first]), self._first_s + 1)
            last = int(np.searchsorted(time_s, end_s, side="right"))
            yield self._second_at(end_s), slice(first, last)
            first = last
