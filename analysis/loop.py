"""What a loop heat pipe's thermocouples say of its fluid (Fleming, section III)."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_MIN_LOAD_W = 1.0
_IDLE_K = 3.0
_MAX_ONSETS = 256


def two_phase_end(
    along_c: Sequence[float], sink_c: float, subcooled_k: float
) -> tuple[int, int | None] | None:
    """The last sensor at saturation and the first in subcooled liquid, from the condenser's inlet.

    Condensing fluid stays at the inlet's temperature. None if that is no warmer than the sink,
    which may be NaN.
    """
    present = [number for number, value in enumerate(along_c) if math.isfinite(value)]
    if len(present) < 2 or along_c[present[0]] - sink_c < subcooled_k:
        return None
    liquid_below_c = along_c[present[0]] - subcooled_k
    for before, number in pairwise(present):
        if along_c[number] < liquid_below_c:
            return before, number
    return present[-1], None


def resultant(radial_g: float, axial_g: float, tangential_g: float) -> tuple[float, float]:
    """The total acceleration: its size in g, and its angle from the table's axis in degrees."""
    across_g = math.hypot(radial_g, tangential_g)
    return math.hypot(across_g, axial_g), math.degrees(math.atan2(across_g, abs(axial_g)))


class StartUp(NamedTuple):
    """The moment at which a loop heat pipe began to circulate."""

    time_s: float
    delay_s: float  # since the heater came on
    superheat_k: float  # the evaporator's greatest lead over the vapour line


class StartUpDetector:
    """Detects start-up: the evaporator warms alone, and then the vapour line catches up."""

    def __init__(self) -> None:
        self.running: bool | None = None  # None until there have been readings
        self._idle = (math.nan, math.nan, math.nan)  # time, evaporator and vapour line
        self._lead_k = 0.0

    def update(
        self, time_s: float, load_w: float, evaporator_c: float, vapour_c: float
    ) -> StartUp | None:
        """Returns a start-up once, as it happens."""
        if math.isnan(load_w + evaporator_c + vapour_c):
            return None
        lead_k = evaporator_c - vapour_c
        heated = load_w > _MIN_LOAD_W
        if self.running is None and heated and lead_k > _IDLE_K:
            self.running = True  # the record begins with the loop at work
        elif self.running is None or (not heated and (lead_k < _IDLE_K or not self.running)):
            self.running = False
            self._idle = (time_s, evaporator_c, vapour_c)
            self._lead_k = 0.0
        elif not self.running:
            idle_s, idle_evaporator_c, idle_vapour_c = self._idle
            self._lead_k = max(self._lead_k, lead_k)
            if vapour_c - idle_vapour_c > max(_IDLE_K, (evaporator_c - idle_evaporator_c) / 4):
                self.running = True
                return StartUp(time_s, time_s - idle_s, self._lead_k)
        return None


class ReversalDetector:
    """Detects flow reversal, which lifts the evaporator's inlet above the condenser's outlet."""

    def __init__(self, swing_k: float) -> None:
        self._swing_k = swing_k
        self._onsets_s: deque[float] = deque(maxlen=_MAX_ONSETS)
        self._reversed = False
        self._extreme_c = math.inf  # the peak while reversed, or else the trough

    def update(self, time_s: float, inlet_c: float, condenser_outlet_c: float) -> bool:
        """Returns whether a reversal has just begun."""
        if math.isnan(inlet_c + condenser_outlet_c):
            return False
        self._extreme_c = (max if self._reversed else min)(self._extreme_c, inlet_c)
        if abs(inlet_c - self._extreme_c) < self._swing_k:
            return False
        if not self._reversed and inlet_c - condenser_outlet_c < self._swing_k / 2:
            return False
        self._reversed = not self._reversed
        self._extreme_c = inlet_c
        if self._reversed:
            self._onsets_s.append(time_s)
        return self._reversed

    def onsets_s(self, after_s: float, until_s: float) -> list[float]:
        return [each for each in self._onsets_s.copy() if after_s < each <= until_s]

    def period_s(self, after_s: float, until_s: float) -> float | None:
        """The period of the last few reversals, if there have been three and they still go on."""
        onsets_s = self.onsets_s(after_s, until_s)[-7:]
        if len(onsets_s) < 3:
            return None
        gaps_s = np.diff(onsets_s)
        usual_s = np.sort(gaps_s)[len(gaps_s) // 2]
        period_s = float(gaps_s[np.abs(gaps_s - usual_s) <= usual_s / 20].mean())
        return period_s if until_s - onsets_s[-1] < 2.5 * period_s else None
