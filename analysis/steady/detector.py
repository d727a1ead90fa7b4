"""The live detector, and the same detector run over a finished record."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .bins import PER_BEAT, Bins
from .by_trend import ByTrend
from .published import ByDwell, BySlope, ByVarianceRatio
from .verdict import State, Verdict

_JUDGES = {"trend": ByTrend, "fleming": BySlope, "dwell": ByDwell, "cao-rhinehart": ByVarianceRatio}
METHODS = tuple(_JUDGES)
_LARGEST = 1e9  # beyond this, a reading is an instrument's code for an open sensor


def usual_window_s(method: str) -> float:
    """A method's default window."""
    return 1500.0 if method == "dwell" else 900.0


class SteadyDetector:
    """Says whether one temperature has levelled off, from past readings only.

    It judges thirty times a window, on a fixed beat from `start_s`, so the verdicts do not depend
    on how readings are split into calls. Memory and the cost of a verdict do not grow with time.
    """

    def __init__(
        self,
        threshold_k_per_min: float = 0.01,
        window_s: float | None = None,
        start_s: float = 0.0,
        *,
        method: str = "trend",
    ) -> None:
        if method not in _JUDGES:
            raise ValueError(f'there is no method "{method}". Choose from: {", ".join(METHODS)}')
        window_s = usual_window_s(method) if window_s is None else window_s
        if not (0 < threshold_k_per_min < math.inf and 0 < window_s < math.inf):
            raise ValueError("the threshold and the window must be above zero")
        self._start_s = start_s
        self._bins = Bins(window_s)
        self._judge = _JUDGES[method](threshold_k_per_min, self._bins)
        self._waiting = np.empty((2, 0))  # times and values of the beat that is still open
        self._to_go_k = 0.0  # at least, as forecast when the reading last changed
        self._verdict = Verdict(State.TRANSIENT)

    @property
    def due_s(self) -> float:
        """When the next verdict will be made. Until then, readings are only put by."""
        return self._start_s + (self._bins.closed + PER_BEAT) * self._bins.bin_s

    def update(self, time_s: ArrayLike, values: ArrayLike, now_s: float | None = None) -> Verdict:
        """Take the readings made since the last call, in °C or K, with NaN for a missing one.

        `now_s` is the time of the last of them unless given. Give it when none has come.
        """
        time_s, values = _checked(time_s, values)
        if now_s is None:
            now_s = float(time_s[-1]) if len(time_s) else -math.inf
        keep = (np.abs(values) < _LARGEST) & (time_s >= self._start_s)
        waiting = np.hstack([self._waiting, [time_s[keep], values[keep]]])
        while self.due_s <= now_s:
            split = int(np.searchsorted(waiting[0], self.due_s))
            if not split and self._verdict.state is State.NO_DATA:
                self._pass_silence(waiting[0, :1].min(initial=now_s))
            else:
                self._verdict = self._beat(*waiting[:, :split])
                waiting = waiting[:, split:]
        self._waiting = waiting
        return self._verdict

    def _pass_silence(self, until_s: float) -> None:
        beats = (until_s - self.due_s) // (PER_BEAT * self._bins.bin_s)
        self._bins.skip(PER_BEAT * max(int(beats), 1))

    def _beat(self, time_s: Floats, values: Floats) -> Verdict:
        bins = self._bins
        bins.close_beat(time_s - self._start_s, values)
        if bins.silent() or bins.frozen(self._to_go_k):
            return Verdict(State.NO_DATA)
        if not len(values):
            return self._verdict
        verdict = self._judge.judge(values)
        if bins.changed_lately():
            self._to_go_k = _to_go_k(verdict)
        return verdict


@dataclass(frozen=True)
class SteadyRecord:
    """The start and end of each steady stretch (None if it lasts), and the last verdict."""

    spans: list[tuple[float, float | None]]
    last: Verdict

    @property
    def steady_at_s(self) -> float | None:
        """When it was first called steady, if ever."""
        return self.spans[0][0] if self.spans else None


def find_steady(
    time_s: ArrayLike,
    values: ArrayLike,
    threshold_k_per_min: float = 0.01,
    window_s: float | None = None,
    *,
    method: str = "trend",
) -> SteadyRecord:
    """What the live detector would have said, had it been given these readings one by one."""
    time_s, values = _checked(time_s, values)
    start_s = float(time_s[0]) if len(time_s) else 0.0
    detector = SteadyDetector(threshold_k_per_min, window_s, start_s, method=method)
    any_reading = bool((np.abs(values) < _LARGEST).any())
    verdict = Verdict(State.TRANSIENT if any_reading else State.NO_DATA)
    spans: list[tuple[float, float | None]] = []
    fed = 0
    while len(time_s) and detector.due_s <= time_s[-1]:
        row = int(np.searchsorted(time_s, detector.due_s))
        was_settled = verdict.state.settled
        due_s = detector.due_s
        verdict = detector.update(time_s[fed : row + 1], values[fed : row + 1])
        fed = row + 1
        if verdict.state.settled and not was_settled:
            spans.append((float(time_s[row]), None))
        elif was_settled and not verdict.state.settled:
            spans[-1] = (spans[-1][0], due_s)
    return SteadyRecord(spans, verdict)


def _to_go_k(verdict: Verdict) -> float:
    """How far the channel has yet to move, by the forecast's range or five minutes at its pace."""
    if verdict.forecast is None:
        return 0.0
    now = verdict.forecast.now
    likely, low, high = verdict.forecast.final
    at_pace_k = 5 * (abs(verdict.slope_k_per_min) - verdict.margin_k_per_min)
    return max(low - now, now - high, min(abs(likely - now), at_pace_k))


def _checked(time_s: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    time_s, values = (np.atleast_1d(np.asarray(each, float)) for each in (time_s, values))
    if time_s.ndim != 1 or time_s.shape != values.shape:
        raise ValueError("there must be one time for each reading")
    if not np.isfinite(time_s).all() or (time_s[1:] < time_s[:-1]).any():
        raise ValueError("the times must be finite and in rising order")
    return time_s, values
