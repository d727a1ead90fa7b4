"""Compares a measured channel, such as a heater's power, with what is asked of it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..streams import Streams

_FALL_S = 3.0  # how long a supply and its meter may take to follow a lower demand
_CLEAR_FALL = 0.7
_KEPT = 3  # readings, of which two must agree


class Reading(NamedTuple):
    """One reading. It is `above` what is asked, and `too_high` once it has had time to fall."""

    time_s: float
    value: float
    above: bool
    too_high: bool


def _standing_since(since_s: float | None, times_s: list[float]) -> float | None:
    """When a condition began that holds for two of the recent readings, at these times."""
    if len(times_s) < 2:
        return None
    return times_s[0] if since_s is None else since_s


class ExcessWatch:
    """Judges each reading of a channel. It is too high above `(1 + share) × asked + margin`."""

    def __init__(self, streams: Streams, channel: str, share: float) -> None:
        stream, self._column = streams.place(channel)
        self._ring = stream.ring
        self._row = self._ring.written
        self._share = share
        self._allowed = 0.0
        self._allowed_before: deque[tuple[float, float]] = deque()  # until when, and how much
        self._last_excess = math.inf  # at the last clear step down towards a lower demand
        self.period_s = 1 / stream.rate_hz
        self.recent: deque[Reading] = deque(maxlen=_KEPT)
        self.over_since_s: float | None = None  # while most of the recent readings are too high
        self.above_since_s: float | None = None  # while they are above, and do not clearly fall

    @property
    def newest_s(self) -> float:
        return self.recent[-1].time_s if self.recent else -math.inf

    def expect(self, asked: float, margin: float, now_s: float) -> None:
        allowed = (1 + self._share) * asked + margin
        if allowed < self._allowed:
            self._allowed_before.append((now_s + _FALL_S, self._allowed))
        if allowed != self._allowed:
            self._last_excess = math.inf
        self._allowed = allowed

    def forget(self) -> None:
        """Judge from here on by the present demand alone."""
        self._allowed_before.clear()
        cleared = (each._replace(above=False, too_high=False) for each in self.recent)
        self.recent = deque(cleared, _KEPT)
        self.over_since_s = self.above_since_s = None

    def take(self) -> None:
        """Judge the readings that have come since the last call."""
        if self._row == self._ring.written:
            return
        rows = self._ring.since(max(self._row, self._ring.oldest))
        assert rows  # this thread alone writes to the ring
        self._row = self._ring.written
        time_s = rows[0]
        values = np.abs(rows[1][:, self._column])
        readings = [
            (at_s, value)
            for at_s, value in zip(time_s.tolist(), values.tolist(), strict=True)
            if not math.isnan(value)
        ]
        # A fast channel's readings count in a few groups, or its noise alone would pass the margin.
        size = math.ceil(len(readings) / _KEPT) or 1
        for first in range(0, len(readings), size):
            group = readings[first : first + size]
            self._judge(group[-1][0], sorted(value for _, value in group)[len(group) // 2])

    def since(self, time_s: float) -> list[float]:
        """The recent readings that were taken after a time, oldest first."""
        return [each.value for each in self.recent if each.time_s > time_s]

    def excess_after(self, time_s: float) -> float | None:
        """The level, if it is too high and a reading after `time_s` still says so."""
        if self.over_since_s is None:
            return None
        newest = self.recent[-1]
        if not newest.too_high or newest.time_s <= time_s:
            return None
        second_highest = sorted(each.value for each in self.recent)[-2]
        return min(newest.value, second_highest)

    def _follow_fall(self, time_s: float, value: float) -> None:
        """A slow supply or meter is given more time for as long as it clearly falls."""
        excess = value - self._allowed
        if 0 < excess < _CLEAR_FALL * self._last_excess:
            if self._last_excess < math.inf:
                self._allowed_before.append((time_s + _FALL_S, (1 + self._share) * value))
                self.above_since_s = time_s
            self._last_excess = excess

    def _judge(self, time_s: float, value: float) -> None:
        while self._allowed_before and self._allowed_before[0][0] < time_s:
            self._allowed_before.popleft()
        if self._allowed_before:
            self._follow_fall(time_s, value)
        allowed = max([self._allowed, *(level for _, level in self._allowed_before)])
        self.recent.append(Reading(time_s, value, value > self._allowed, value > allowed))
        above_s = [each.time_s for each in self.recent if each.above]
        self.above_since_s = _standing_since(self.above_since_s, above_s)
        too_high_s = [each.time_s for each in self.recent if each.too_high]
        self.over_since_s = _standing_since(self.over_since_s, too_high_s)
