"""Published rules, for comparison and for labs whose procedure names one."""

import math

import numpy as np

from ..arrays import Floats
from .bins import PER_WINDOW, Bins
from .verdict import State, Verdict

_FILTERS = (0.2, 0.1, 0.1)
_RATIO_STEADY = 1.0
_RATIO_TRANSIENT = 2.5
_WARM_UP_READINGS = 35


class BySlope:
    """Fleming et al.: steady while the slope over the last window is under the threshold."""

    def __init__(self, threshold_k_per_min: float, bins: Bins) -> None:
        self._threshold = threshold_k_per_min
        self._bins = bins

    def judge(self, values: Floats) -> Verdict:
        past = self._bins.past(min(self._bins.closed, PER_WINDOW))
        minutes = past.time_s[past.filled] / 60
        mean = past.mean[past.filled]
        slope = margin = math.nan
        if len(mean) > 2:
            minutes = minutes - minutes.mean()
            mean = mean - mean.mean()
            slope = float(minutes @ mean / (minutes @ minutes))
            rest = mean - slope * minutes
            margin = 2 * math.sqrt(rest @ rest / (len(rest) - 2) / (minutes @ minutes))
        state = State.STEADY if self._passes(slope, values) else State.TRANSIENT
        return Verdict(state, slope, margin, len(past.mean) * self._bins.bin_s)

    def _passes(self, slope: float, values: Floats) -> bool:
        return self._bins.closed >= PER_WINDOW and abs(slope) < self._threshold


class ByDwell(BySlope):
    """Pagliarini et al.: steady once the window has gone by. The slope is only shown."""

    def _passes(self, slope: float, values: Floats) -> bool:
        return self._bins.closed >= PER_WINDOW


class ByVarianceRatio(BySlope):
    """Cao and Rhinehart: the scatter about a filtered mean, over that between successive
    readings, is near 1 for white noise about a constant. The slope is only shown."""

    def __init__(self, threshold_k_per_min: float, bins: Bins) -> None:
        super().__init__(threshold_k_per_min, bins)
        self._count = 0
        self._mean = self._last = self._about_mean = self._between = 0.0
        self._steady = False

    def _passes(self, slope: float, values: Floats) -> bool:
        of_mean, of_scatter, of_steps = _FILTERS
        for value in np.asarray(values, float).tolist():
            if not self._count:
                self._mean = self._last = value
            self._about_mean += of_scatter * ((value - self._mean) ** 2 - self._about_mean)
            self._between += of_steps * ((value - self._last) ** 2 - self._between)
            self._mean += of_mean * (value - self._mean)
            self._last = value
            self._count += 1
        critical = _RATIO_TRANSIENT if self._steady else _RATIO_STEADY
        below = (2 - of_mean) * self._about_mean < critical * self._between
        self._steady = below and self._count >= _WARM_UP_READINGS
        return self._steady
