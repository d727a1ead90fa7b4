"""What the sensor checks are given, and what they find."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

AIR_K = 10.0  # the air around a warm bench is at most this far above the room
_FULL_RISE_W = 100.0
_MIN_RISE_SHARE = 0.15


class SensorFault(StrEnum):
    """What is wrong with a sensor."""

    NO_RESPONSE = "no response"
    FALLEN_OFF = "fallen off"
    REVERSED = "reversed"
    WRONG_END = "colder than the condenser"
    FROZEN = "frozen"


class Finding(NamedTuple):
    """A fault, with the sensor's reading and the temperature that it was compared with."""

    fault: SensorFault
    time_s: float
    reading_c: float
    compared_c: float = math.nan


@dataclass(frozen=True)
class CheckSettings:
    """`max_w` is the heater's range, and `high_c` the limit that the sensors watch.

    Under `above_w` a load is too small to judge by. With `fixed_rise`, any load over that must
    give the whole of `rise_k`; otherwise a small load need give only its share.
    """

    max_w: float
    above_w: float
    within_s: float = 180.0
    rise_k: float = 1.0
    fixed_rise: bool = False
    high_c: float = math.inf

    def needed_k(self, load_w: float) -> float:
        """The smallest change of temperature that counts as an answer to this much more heat."""
        share = 1.0 if self.fixed_rise else load_w / min(_FULL_RISE_W, self.max_w)
        return self.rise_k * min(max(share, _MIN_RISE_SHARE), 1.0)


class Surroundings(NamedTuple):
    """The rest of the bench at one time. What no sensor measures is NaN."""

    time_s: float
    load_w: float
    room_c: float
    sink_c: float  # the coldest of condenser and cooler, or else the room
    condenser_c: float  # the median
    warmest_condenser_c: float
    mean_condenser_c: float
    cooler_c: float

    @property
    def sink_measured(self) -> bool:
        """Whether any sensor is on the condenser or the cooler."""
        return not (math.isnan(self.condenser_c) and math.isnan(self.cooler_c))


class Row(NamedTuple):
    """One sensor at one time. `basis_w` is the load that may still account for its warmth."""

    reading_c: float
    basis_w: float
    around: Surroundings
