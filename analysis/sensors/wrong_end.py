"""Finds a heated sensor that is colder than the condenser: reversed, or at the wrong end."""

import math
from collections.abc import Sequence

from .falling import row_before
from .terms import CheckSettings, Finding, Row, SensorFault, Surroundings

_GAP_K = 3.0
_WIDE_K = 20.0


def warmer_end_c(reading_c: float, around: Surroundings) -> float | None:
    """The temperature of the cold end, if that is clearly above this reading."""
    if around.condenser_c - reading_c > _GAP_K:
        # Beside a cold cooler it is the condenser's sensor that may be hanging in the air.
        in_air = around.condenser_c < around.room_c + _GAP_K
        return None if in_air and reading_c > around.cooler_c + _GAP_K else around.condenser_c
    gap_k = around.warmest_condenser_c - reading_c
    heated = around.warmest_condenser_c > around.room_c + 2 * _GAP_K
    if heated and gap_k > 2 * _GAP_K and reading_c - around.sink_c < 0.2 * gap_k:
        return around.warmest_condenser_c  # only some of the condenser's sensors were swapped
    return around.sink_c if around.sink_c - reading_c > _GAP_K else None


class WrongEnd:
    """A heated evaporator that is colder than the condenser must be catching up with it."""

    def __init__(self, settings: CheckSettings) -> None:
        self._settings = settings
        self.reset()

    def reset(self) -> None:
        """Start afresh."""
        self._since_s = math.inf
        self.excuse_fall()

    def excuse_fall(self) -> None:
        """The load has been lowered, so the sensor may well have fallen."""
        self._max_c = -math.inf
        self._min_gap_k = math.inf

    def judge(self, rows: Sequence[Row]) -> Finding | None:
        """Called for each new row while the heater is on."""
        reading_c, _, around = rows[-1]
        other_c = warmer_end_c(reading_c, around)
        if other_c is None:
            self.reset()
            return None
        within_s = self._settings.within_s
        gap_k = other_c - reading_c
        self._since_s = min(self._since_s, around.time_s)
        self._max_c = max(self._max_c, reading_c)
        self._min_gap_k = min(self._min_gap_k, gap_k)
        lasted_s = around.time_s - self._since_s
        grown_k = gap_k - self._min_gap_k
        if lasted_s < within_s / 12:
            return None
        if min(grown_k, self._max_c - reading_c) >= _GAP_K:
            return Finding(SensorFault.REVERSED, around.time_s, reading_c, other_c)
        cooler_warms_it = around.cooler_c > reading_c + gap_k / 2
        if cooler_warms_it or not around.sink_measured:
            return None
        urgent = grown_k >= _WIDE_K or other_c > self._settings.high_c
        if urgent or (lasted_s >= within_s / 2 and not self._catching_up(rows)):
            return Finding(SensorFault.WRONG_END, around.time_s, reading_c, other_c)
        return None

    def _catching_up(self, rows: Sequence[Row]) -> bool:
        now = rows[-1]
        then = rows[row_before(rows, self._settings.within_s / 6)]
        gain_k = now.reading_c - then.reading_c
        other_gain_k = now.around.warmest_condenser_c - then.around.warmest_condenser_c
        needed_k = self._settings.needed_k(now.around.load_w) / 3
        return gain_k >= needed_k and not other_gain_k > gain_k
