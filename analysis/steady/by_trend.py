"""The default method: judges the slope that a fitted transient has now, and will have later."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, moving_mean
from .bins import PER_BEAT, PER_WINDOW, Bins, Past
from .forecast import forecast
from .swing import Swing, find_cycle, irregular_swing, without_cycle
from .trend import Trends, fit_trends
from .verdict import State, Verdict

_Z95 = 2.05  # Student's t for a fit to thirty blocks
_LEAST_SHARE = 0.3  # of the step's age: a slow step takes a long look to show that it is turning
_JUMP_BINS = (3, 9)


class ByTrend:
    def __init__(self, threshold_k_per_min: float, bins: Bins) -> None:
        self._threshold, self._bins = threshold_k_per_min, bins
        self._first_bin = 0  # what came before a loss of steadiness is no evidence any more
        self._steady_bins = 0  # how many bins showed it, while steady
        self._swing: Swing | None = None

    def judge(self, values: Floats) -> Verdict:
        bins = self._bins
        past = bins.past(bins.closed - self._first_bin)
        age = len(past.mean)
        cycle = find_cycle(past, bins.bin_s)
        smooth = without_cycle(past, cycle.period_s, bins.bin_s) if cycle else past
        if (trends := fit_trends(smooth, bins.bin_s, bins.resolution_k)) is None:
            self._steady_bins = 0
            return Verdict(State.TRANSIENT)
        doubt = np.abs(trends.slope) + _Z95 * trends.slope_error
        whole = trends.length_s >= min(age, PER_WINDOW) * bins.bin_s
        flat = self._flat(trends, age)
        n = int(np.argmin(np.where(flat if flat.any() else whole, doubt, np.inf)))
        if self._steady_bins and (moving := self._moving(trends, past)) is not None:
            self._first_bin, self._steady_bins, n = bins.closed - PER_BEAT, 0, moving
        elif flat.any() and (self._steady_bins or not self._jumped(past)):
            self._steady_bins = round(trends.length_s[n] / bins.bin_s)
        elif not self._steady_bins:
            n = _clearest(trends, whole)

        slope, error = float(trends.slope[n]), float(trends.slope_error[n])
        verdict = Verdict(State.TRANSIENT, slope, _Z95 * error, float(trends.length_s[n]))
        if self._steady_bins:
            recent = past.last(min(self._steady_bins, age // 2, 2 * PER_WINDOW))
            swing = cycle or irregular_swing(recent, bins.resolution_k, self._swing is not None)
            self._swing = swing
            state = State.QUASI_STEADY if swing else State.STEADY
            return replace(verdict, state=state, **(swing or Swing())._asdict())
        self._swing = None
        least_left_s = max(PER_WINDOW - age, PER_BEAT) * bins.bin_s
        ahead = forecast(trends, age * bins.bin_s, self._threshold, least_left_s)
        return replace(verdict, forecast=ahead, **(cycle or Swing())._asdict())

    def _flat(self, trends: Trends, age: int) -> Floats:
        """For each length: whether it shows a steady state that no shorter one contradicts."""

        def within(slope: Floats, error: Floats) -> Floats:
            likely = np.abs(slope) + 0.3 * error < self._threshold
            return likely & (np.abs(slope) + 1.3 * error < 2 * self._threshold)

        least_bins = np.clip(_LEAST_SHARE * age, PER_WINDOW, 2 * PER_WINDOW)
        steep = np.abs(trends.slope) - 2.5 * trends.slope_error > self._threshold
        return (
            within(trends.slope, trends.slope_error)
            & within(trends.drift, trends.drift_error)
            & (trends.length_s >= least_bins * self._bins.bin_s)
            & ~np.logical_or.accumulate(steep)
        )

    def _moving(self, trends: Trends, past: Past) -> int | None:
        """The length that shows steadiness to be lost. It takes clear evidence, or a verdict
        would flicker at the threshold."""
        whole = trends.length_s >= PER_WINDOW * self._bins.bin_s
        excess = np.abs(trends.slope) - 4 * trends.slope_error - 1.5 * self._threshold
        if (steep := whole & (excess > 0)).any():
            return int(steep.argmax())
        unclear = np.abs(trends.slope) + trends.slope_error > 4 * self._threshold
        return int(whole.argmax()) if unclear[whole].all() or self._jumped(past) else None

    def _jumped(self, past: Past) -> bool:
        """Whether the newest bins lie far outside the scatter of those before them."""
        recent = past.last(PER_WINDOW + max(_JUMP_BINS))
        means = recent.mean[recent.filled]
        allowed_k = self._threshold * PER_WINDOW * self._bins.bin_s / 60
        allowed_k += 1.5 * self._bins.resolution_k
        for count in _JUMP_BINS:
            if len(before := means[:-count]) >= max(10, 4 * count):
                scatter_k = moving_mean(before, count).std()
                if abs(means[-count:].mean() - before.mean()) > 7 * scatter_k + allowed_k:
                    return True
        return False


def _clearest(trends: Trends, whole: Floats) -> int:
    """The length with the least error, among those that agree with every shorter one."""
    margin = _Z95 * trends.slope_error
    low = np.maximum.accumulate(trends.slope - margin)
    agreed = low <= np.minimum.accumulate(trends.slope + margin)
    return int(
        np.argmin(np.where(agreed & whole if (agreed & whole).any() else agreed, margin, np.inf))
    )
