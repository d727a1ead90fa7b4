"""A stream's whole history for plotting, in fixed memory, with its peaks and gaps kept."""

import math
import threading

import numpy as np

from ...analysis.arrays import Floats

_FINEST_S = 1 / 32
_LEVELS = 11  # each with buckets four times as long; the last reaches back over four years
_KEPT = 4096  # buckets a level
_MAX_DRAWN = 1200
_MAX_WAITING = 256


class History:
    """Keeps the lowest and highest value of each time bucket, at several bucket lengths."""

    def __init__(self, width: int, longest_step_s: float | None) -> None:
        self.last_s = -math.inf
        self.last_values: Floats = np.full(width, np.nan)
        self._longest_step_s = longest_step_s or math.inf
        self._levels = [_Level(_FINEST_S * 4**n, width) for n in range(_LEVELS)]
        self.detail: tuple[float, float, History] | None = None  # a span read again from disk
        self._lock = threading.Lock()

    def add(self, time_s: Floats, values: Floats) -> None:
        starts = _bucket_starts(time_s, _FINEST_S)
        if len(starts) == len(time_s):
            rows = np.column_stack([time_s, time_s, values, values])
        else:
            last_s = time_s[np.append(starts[1:], len(time_s)) - 1]
            extremes = (pick.reduceat(values, starts) for pick in (np.fmin, np.fmax))
            rows = np.column_stack([time_s[starts], last_s, *extremes])
        with self._lock:
            self.last_s = float(time_s[-1])
            self.last_values = values[-1].copy()
            self._levels[0].waiting.append(rows)
            for index, level in enumerate(self._levels):
                if sum(map(len, level.waiting)) < _MAX_WAITING:
                    break
                self._catch_up(index)

    def begin_with(self, rows: Floats, bucket_s: float) -> None:
        """The run's overview, in place of readings that are too many to load."""
        with self._lock:
            for level in self._levels:
                if level.bucket_s < bucket_s:
                    level.forgot_s = rows[-1, 1]
                else:
                    rows = level.add(rows)

    def _catch_up(self, index: int) -> "_Level":
        """A level costs as much for one row as for a hundred, so it is fed only when needed."""
        level = self._levels[index]
        if level.waiting:
            rows = level.add(np.vstack(level.waiting))
            level.waiting = []
            if index + 1 < _LEVELS:
                self._levels[index + 1].waiting.append(rows)
        return level

    def lacks_detail(self, from_s: float, to_s: float) -> bool:
        """Whether the buckets kept of this span are longer than a plot of it could show."""
        finest = next(level for level in self._levels if level.forgot_s < from_s)
        return finest is not self._levels[0] and (to_s - from_s) / finest.bucket_s < _MAX_DRAWN / 4

    def latest(self, now_s: float) -> Floats:
        """The newest values, or NaN once they are too old to stand for the present."""
        fresh = now_s - self.last_s <= self._longest_step_s + 2.0
        return self.last_values if fresh else np.full_like(self.last_values, np.nan)

    def view(self, from_s: float, to_s: float) -> tuple[Floats, Floats]:
        """Points to draw between two times: (points,) and (points, columns). NaN breaks a line."""
        detail = self.detail
        if detail and detail[0] <= from_s and to_s <= detail[1]:
            return detail[2].view(from_s, to_s)
        with self._lock:
            levels = map(self._catch_up, range(_LEVELS))
            level = next((lv for lv in levels if lv.suits(from_s, to_s)), self._levels[-1])
            rows = level.between(from_s, to_s)
        lows, highs = np.split(rows[:, 2:], 2, axis=1)
        # A falling trace is drawn from each bucket's top down, so that it does not zigzag.
        falling = np.diff(lows + highs, axis=0, prepend=np.inf) < 0
        falling[:1] = falling[1:2] if len(rows) > 1 else False
        ends = np.stack([np.where(falling, highs, lows), np.where(falling, lows, highs)], axis=1)
        time_s = rows[:, :2].ravel()
        values = ends.reshape(-1, lows.shape[1])
        breaks = 2 * np.flatnonzero(rows[1:, 0] - rows[:-1, 1] > self._longest_step_s) + 2
        return np.insert(time_s, breaks, time_s[breaks]), np.insert(values, breaks, np.nan, axis=0)


def _bucket_starts(time_s: Floats, bucket_s: float) -> Floats:
    buckets = time_s // bucket_s
    return np.concatenate([[0], np.flatnonzero(buckets[1:] > buckets[:-1]) + 1])


class _Level:
    """Rows of: first time, last time, each column's lowest, each column's highest."""

    def __init__(self, bucket_s: float, width: int) -> None:
        self.bucket_s = bucket_s
        self._highs = 2 + width
        self._rows = np.empty((2 * _KEPT, 2 + 2 * width))
        self._count = 0
        self.waiting: list[Floats] = []
        self.forgot_s = -math.inf  # buckets up to this time have been dropped

    def add(self, rows: Floats) -> Floats:
        """Returns the buckets touched. The next level may see one twice, which changes no peak."""
        if self._count:  # the newest bucket may still be filling
            self._count -= 1
            rows = np.vstack([self._rows[self._count], rows])
        starts = _bucket_starts(rows[:, 0], self.bucket_s)
        merged = rows
        if len(starts) < len(rows):
            merged = np.fmax.reduceat(rows, starts)
            merged[:, 0] = rows[starts, 0]
            merged[:, 2 : self._highs] = np.fmin.reduceat(rows[:, 2 : self._highs], starts)
        if self._count + len(merged) > len(self._rows):
            every = np.vstack([self._rows[: self._count], merged])
            self.forgot_s = every[-_KEPT - 1, 1]
            self._rows[:_KEPT] = every[-_KEPT:]
            self._count = _KEPT
        else:
            self._rows[self._count : self._count + len(merged)] = merged
            self._count += len(merged)
        return merged

    def suits(self, from_s: float, to_s: float) -> bool:
        first, last = self._span(from_s, to_s)
        return self.forgot_s < from_s and last - first <= _MAX_DRAWN

    def between(self, from_s: float, to_s: float) -> Floats:
        return self._rows[slice(*self._span(from_s, to_s))].copy()

    def _span(self, from_s: float, to_s: float) -> tuple[int, int]:
        first, last = np.searchsorted(self._rows[: self._count, 0], (from_s, to_s))
        return max(int(first) - 1, 0), min(int(last) + 1, self._count)
