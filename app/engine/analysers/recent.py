"""What channels read just now, for analyses that take one row every few seconds."""

import math
from collections.abc import Sequence

import numpy as np

from ....analysis.arrays import Floats, mean_of_present
from ..streams import Stream, Streams


class RecentMeans:
    """Each channel's mean over the last `every_s`, or over its longest step if that is more.

    With `trimmed`, the highest and lowest of three readings or more do not count.
    """

    def __init__(
        self, streams: Streams, channels: Sequence[str], every_s: float, *, trimmed: bool = False
    ) -> None:
        self._every_s = every_s
        self._due_s = 0.0
        self._channels = channels
        self._left_out = streams.left_out
        self._trimmed = trimmed
        self._sources: dict[str, tuple[Stream, list[int], list[int]]] = {}
        for number, (stream, column) in enumerate(map(streams.place, channels)):
            _, numbers, columns = self._sources.setdefault(stream.info.name, (stream, [], []))
            numbers.append(number)
            columns.append(column)

    def take(self, now_s: float) -> Floats | None:
        """None until the next row is due. NaN for a channel with no reading, or one left out."""
        if now_s < self._due_s:
            return None
        self._due_s = (now_s // self._every_s + 1) * self._every_s
        means = np.full(len(self._channels), math.nan)
        for stream, numbers, columns in self._sources.values():
            length_s = max(self._every_s, stream.info.longest_step_s or 0.0)
            if self._trimmed:
                length_s = max(length_s, 3.5 / stream.rate_hz)
            values = stream.ring.between(now_s - length_s, now_s)[1]
            means[numbers] = (_trimmed_mean if self._trimmed else mean_of_present)(values)[columns]
        if left_out := self._left_out.now:
            means[[name in left_out for name in self._channels]] = math.nan
        return means


def _trimmed_mean(values: Floats) -> Floats:
    values = np.sort(values, axis=0)  # with the missing ones last
    count = np.isfinite(values).sum(axis=0)
    row = np.arange(len(values))[:, None]
    ends = (count >= 3) & ((row == 0) | (row == count - 1))
    return mean_of_present(np.where(ends, math.nan, values))
