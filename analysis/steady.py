"""Online steady-state detection on dT/dt."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from .arrays import Floats

_BLOCKS = 9  # block means in a window: few enough to be nearly independent
_T95 = 2.365  # Student's t for the slope through nine points
_BINS_PER_WINDOW = 90
_STRETCHES = (1.0, 1.5, 2.0, 3.0, 4.0, 6.0)  # longer windows that a noisy signal may need
_KEPT_BINS = int(_BINS_PER_WINDOW * _STRETCHES[-1])
_COUNT, _TIME, _VALUE, _CHANGES = range(4)
_FLUCTUATION_K = 0.1


class State(StrEnum):
    NO_DATA = "no-data"
    TRANSIENT = "transient"
    STEADY = "steady"
    QUASI_STEADY = "quasi-steady"

    @property
    def settled(self) -> bool:
        return self in (State.STEADY, State.QUASI_STEADY)


@dataclass(frozen=True)
class Verdict:
    state: State
    slope_k_per_min: float = math.nan
    margin_k_per_min: float = math.nan  # half the slope's 95 % interval
    window_s: float = math.nan  # how far back the slope looks


class _Fit(NamedTuple):
    bins: int
    slope: float
    margin: float

    @property
    def bound(self) -> float:
        return abs(self.slope) + self.margin


class SteadyDetector:
    """Says whether one channel has levelled off, from past readings only.

    A straight line goes through nine block means. The channel is steady when the slope *and* its
    95 % interval lie within the threshold, over `window_s` or a longer stretch. The interval is
    what keeps the top of an overshoot, or a lucky part of an oscillation, from passing.
    Memory and the cost of a reading do not grow with time.
    """

    def __init__(self, threshold_k_per_min: float, window_s: float, start_s: float = 0.0) -> None:
        if not (threshold_k_per_min > 0 and window_s > 0):
            raise ValueError("the threshold and the window must be above zero")
        self._threshold = threshold_k_per_min
        self._bin_s = window_s / _BINS_PER_WINDOW
        self._start_s = start_s
        self._bins = np.zeros((_KEPT_BINS + 1, 4))  # the last row is still filling
        self._closed = 0
        self._last_value = math.nan
        self._last_s = start_s
        self._repeats = 0
        self._passed_bins = 0
        self._verdict = Verdict(State.TRANSIENT)

    def update(self, time_s: Floats, values: Floats, now_s: float) -> Verdict:
        """Take the readings made since the last call, and judge as of `now_s`."""
        keep = np.isfinite(values) & (time_s >= self._start_s)
        time_s, values = time_s[keep], values[keep]
        while (edge_s := self._start_s + (self._closed + 1) * self._bin_s) <= now_s:
            split = int(np.searchsorted(time_s, edge_s, side="right"))
            self._add(time_s[:split], values[:split])
            time_s, values = time_s[split:], values[split:]
            self._bins[:-1] = self._bins[1:]
            self._bins[-1] = 0.0
            self._closed += 1
            self._verdict = self._judge(edge_s)
        self._add(time_s, values)
        return self._verdict

    def _add(self, time_s: Floats, values: Floats) -> None:
        if not len(values):
            return
        changed = np.flatnonzero(values != np.append(self._last_value, values[:-1]))
        self._repeats = (
            len(values) - 1 - changed[-1] if len(changed) else self._repeats + len(values)
        )
        self._bins[-1] += (len(values), (time_s - self._start_s).sum(), values.sum(), len(changed))
        self._last_value, self._last_s = float(values[-1]), float(time_s[-1])

    def _judge(self, now_s: float) -> Verdict:
        if self._silent(now_s) or self._frozen():
            self._passed_bins = 0
            return Verdict(State.NO_DATA)
        sizes = [round(_BINS_PER_WINDOW * stretch) for stretch in _STRETCHES]
        fits = [fit for size in sizes if size <= self._closed and (fit := self._fit(size))]
        passed = next((fit for fit in fits if fit.bound < self._threshold), None)
        if passed is None and self._passed_bins:
            passed = next((fit for fit in fits if self._still_holds(fit)), None)
        self._passed_bins = passed.bins if passed else 0
        if passed:
            return self._report(self._kind_of_steady(passed), passed)
        so_far = min(self._closed, _BINS_PER_WINDOW) // _BLOCKS * _BLOCKS
        shown = min(fits, key=lambda fit: fit.bound) if fits else so_far and self._fit(so_far)
        return self._report(State.TRANSIENT, shown) if shown else Verdict(State.TRANSIENT)

    def _still_holds(self, fit: _Fit) -> bool:
        """A looser test once steady, so that the verdict does not flicker at the threshold."""
        return (
            fit.bins >= self._passed_bins
            and abs(fit.slope) < 1.5 * self._threshold
            and fit.bound < 3.0 * self._threshold
        )

    def _report(self, state: State, fit: _Fit) -> Verdict:
        return Verdict(state, fit.slope, fit.margin, fit.bins * self._bin_s)

    def _recent(self, bins: int) -> Floats:
        return self._bins[-1 - bins : -1]

    def _silent(self, now_s: float) -> bool:
        bins = min(self._closed, _KEPT_BINS)
        count = self._recent(bins)[:, _COUNT].sum()
        if count == 0:
            return True
        usual_step_s = bins * self._bin_s / count
        return now_s - self._last_s > max(5.0 * usual_step_s, 3.0 * self._bin_s)

    def _frozen(self) -> bool:
        """A stuck sensor: no change in a whole window, or far too long for one that was lively."""
        count, _, _, changes = self._recent(_BINS_PER_WINDOW).sum(axis=0)
        if count == 0 or self._closed < _BINS_PER_WINDOW:
            return False
        if self._repeats >= count - 1 and self._repeats > 1:
            return True
        changes_missed = self._repeats * changes / max(count - self._repeats, 1.0)
        return bool(self._repeats > count / _BLOCKS and changes_missed > 30)

    def _fit(self, bins: int) -> _Fit | None:
        blocks = self._recent(bins).reshape(_BLOCKS, -1, 4).sum(axis=1)
        count = blocks[:, _COUNT]
        if count.min() < 0.3 * count.max() or count.min() == 0:
            return None  # a dropout hides what happened in that block
        slope, residual, spread = _line(blocks[:, _TIME] / count / 60.0, blocks[:, _VALUE] / count)
        return _Fit(bins, slope, _T95 * math.sqrt(residual @ residual / (_BLOCKS - 2) / spread))

    def _kind_of_steady(self, fit: _Fit) -> State:
        """Quasi-steady: the mean is flat, but swings about it are larger and slower than noise."""
        bins = self._recent(fit.bins)
        bins = bins[bins[:, _COUNT] > 0]
        _, swing, _ = _line(bins[:, _TIME] / bins[:, _COUNT], bins[:, _VALUE] / bins[:, _COUNT])
        slow = swing[1:] @ swing[:-1] > 0.3 * (swing @ swing)
        return State.QUASI_STEADY if slow and swing.std() > _FLUCTUATION_K else State.STEADY


def _line(x: Floats, y: Floats) -> tuple[float, Floats, float]:
    """Least-squares slope, the residuals, and the sum of squares of x about its mean."""
    x, y = x - x.mean(), y - y.mean()
    spread = float(x @ x)
    slope = float(x @ y) / spread
    return slope, y - slope * x, spread
