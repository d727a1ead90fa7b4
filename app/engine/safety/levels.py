"""One threshold on one channel. A single reading never passes it, and never clears it."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ....analysis.arrays import Floats
from ...rig.tables.limits import Limit

_HYSTERESIS = 0.01  # of the level, where the rig gives none
_RECENT = 10  # readings, of which
_OFTEN = 3  # this many beyond the level count as two in a row do
_QUIET_S = 600.0  # between two warnings of a lone reading


@dataclass(frozen=True)
class Breach:
    """A limit that has been passed, or a warning."""

    time_s: float
    text: str
    trips: bool = True
    setpoints: Mapping[str, float] = field(default_factory=dict)  # none: the full safe state
    alarm: bool = False  # a warning that people elsewhere are told of


class Level:
    """The limit's `key` on one channel, with its delay and hysteresis.

    Values less than `apart_s` apart may stem from one reading, as in a formula with a slow input.
    """

    def __init__(self, limit: Limit, key: str, channel: str, unit: str, apart_s: float) -> None:
        self.breach: Breach | None = None
        self.level: float = getattr(limit, key)
        self._limit = limit
        self._channel = channel
        self._unit = unit
        self._apart_s = apart_s
        self._trips = not key.startswith("warn_")
        self._rate = key.endswith("rise_per_min")
        self._sign = -1.0 if key.endswith("low") else 1.0
        given = None if self._rate else limit.hysteresis
        self._hysteresis = abs(self.level) * _HYSTERESIS if given is None else given
        self._recent: deque[bool] = deque(maxlen=_RECENT)  # which were beyond; empty while calm
        self._warned_s = -math.inf
        self.reset()

    def reset(self) -> None:
        """Forget the breach, and all that led to it."""
        self.breach = None
        self._recent.clear()
        self._since_s = math.inf
        self._counted_s = -math.inf
        self._last_beyond = (math.nan, math.nan)  # time and value
        self._back = 0

    def calm(self, low: float, high: float) -> bool:
        """Whether readings between these would change nothing."""
        within = high <= self.level if self._sign > 0 else low >= self.level
        return within and not self.breach and not self._recent

    def feed(self, time_s: Floats, values: Floats) -> list[Breach]:
        """Takes readings with none missing, and returns what has begun with them."""
        found = []
        for at_s, value in zip(time_s.tolist(), values.tolist(), strict=True):
            if breach := self._take(at_s, value):
                found.append(breach)
        return found

    def _take(self, time_s: float, value: float) -> Breach | None:
        excess = self._sign * (value - self.level)
        needed = 1 if self._rate else 2  # a rate is already of many readings
        if self.breach:
            self._back = self._back + 1 if excess < -self._hysteresis else 0
            if self._back >= needed:
                self.reset()
            return None
        if (excess <= 0 and not self._recent) or time_s - self._counted_s < self._apart_s:
            return None
        self._counted_s = time_s
        follows = bool(self._recent) and self._recent[-1]
        self._recent.append(excess > 0)
        if excess <= 0:
            if self._rate or not follows:
                self._since_s = math.inf
            return self._lapse()
        self._since_s = min(self._since_s, time_s)
        self._last_beyond = (time_s, value)
        believed = self._rate or follows or sum(self._recent) >= _OFTEN
        if believed and time_s - self._since_s >= self._limit.delay:
            self.breach = Breach(time_s, self._in_words(value), self._trips, self._limit.set)
        return self.breach

    def _lapse(self) -> Breach | None:
        """Back to calm, once no recent reading is beyond the level."""
        if any(self._recent):
            return None
        time_s, value = self._last_beyond
        self.reset()
        lone = self._trips and not (self._rate or self._limit.delay)
        if not lone or time_s - self._warned_s < _QUIET_S:
            return None
        self._warned_s = time_s
        text = f"{self._in_words(value)}, for one reading only: check its wiring"
        return Breach(time_s, text, trips=False)

    def _in_words(self, value: float) -> str:
        unit = f"{self._unit}/min" if self._rate else self._unit
        verb = "rose at" if self._rate else "reached" if self._sign > 0 else "fell to"
        side = "above" if self._sign > 0 else "below"
        what = "limit" if self._trips else "warning level"
        return (
            f"{self._channel} {verb} {value:.2f} {unit}, {side} its {what} of {self.level:g} {unit}"
        )


def rise_per_min(time_s: Floats, values: Floats, doubt_above: float) -> float:
    """The slope through three readings or more.

    One over `doubt_above` is worked out again without the reading that adds most to it.
    """
    time_s = time_s - time_s.sum() / len(time_s)
    values = values - values.sum() / len(values)
    spread = time_s @ time_s
    slope = float(time_s @ values / spread)
    if 60.0 * slope <= doubt_above:
        return 60.0 * slope
    free = np.maximum(1.0 - 1.0 / len(time_s) - time_s**2 / spread, 1e-9)  # 1 - leverage
    return 60.0 * float(np.min(slope - time_s * (values - slope * time_s) / (spread * free)))
