"""What a detector says of one channel."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, TypedDict

_SOON_MIN = 3.0


class State(StrEnum):
    """Whether a channel has levelled off."""

    NO_DATA = "no-data"
    TRANSIENT = "transient"
    STEADY = "steady"
    QUASI_STEADY = "quasi-steady"

    @property
    def settled(self) -> bool:
        """Whether it is steady or quasi-steady."""
        return self in (State.STEADY, State.QUASI_STEADY)


class Range(NamedTuple):
    """A likely value, with its lower and upper bounds."""

    likely: float
    low: float
    high: float


@dataclass(frozen=True)
class Forecast:
    """Where a transient is heading, and how long it will take."""

    now: float  # the trend's temperature
    final: Range  # the one that it is heading for
    left_s: Range  # until it is called steady


class VerdictFigures(TypedDict):
    """A verdict for JSON, with None for what is not known."""

    state: State
    slope_k_per_min: float | None
    margin_k_per_min: float | None
    window_s: float | None
    period_s: float | None
    amplitude_k: float | None
    final: dict[str, float] | None


@dataclass(frozen=True)
class Verdict:
    """A channel's state, with the figures behind it. One that is not known is NaN."""

    state: State
    slope_k_per_min: float = math.nan
    margin_k_per_min: float = math.nan  # half the slope's 95 % interval
    window_s: float = math.nan  # how far back the slope looks
    period_s: float = math.nan
    amplitude_k: float = math.nan
    forecast: Forecast | None = None

    def figures(self) -> VerdictFigures:
        """The verdict for JSON."""
        return {
            "state": self.state,
            "slope_k_per_min": _known(self.slope_k_per_min),
            "margin_k_per_min": _known(self.margin_k_per_min),
            "window_s": _known(self.window_s),
            "period_s": _known(self.period_s),
            "amplitude_k": _known(self.amplitude_k),
            "final": self.forecast.final._asdict() if self.forecast else None,
        }

    def heads_above(self, limit: float) -> bool:
        """Whether the forecast passes `limit` by a fair share of its range, or does so soon."""
        if self.forecast is None or self.forecast.final.likely <= limit:
            return False
        likely, low, _ = self.forecast.final
        soon = self.forecast.now + _SOON_MIN * self.slope_k_per_min > limit
        return soon or (likely + low) / 2 > limit


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
