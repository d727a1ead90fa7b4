"""What channels read just now, for analyses that take one row every few seconds."""

import math
from collections.abc import Sequence

import numpy as np

from ....analysis.arrays import Floats
from ..streams import Stream, Streams


class Recent:
    """Each channel's mean over the last `every_s`, or over its longest step if that is more."""

    def __init__(self, streams: Streams, channels: Sequence[str], every_s: float) -> None:
        self._every_s, self._due_s, self._count = every_s, 0.0, len(channels)
        self._sources: dict[str, tuple[Stream, list[int], list[int]]] = {}
        for number, (stream, column) in enumerate(map(streams.place, channels)):
            _, numbers, columns = self._sources.setdefault(stream.info.name, (stream, [], []))
            numbers.append(number)
            columns.append(column)

    def take(self, now_s: float) -> Floats | None:
        """None until the next row is due. NaN for a channel with no reading."""
        if now_s < self._due_s:
            return None
        self._due_s = (now_s // self._every_s + 1) * self._every_s
        means = np.full(self._count, math.nan)
        for stream, numbers, columns in self._sources.values():
            length_s = max(self._every_s, stream.info.longest_step_s or 0.0)
            means[numbers] = mean_of_present(stream.ring.between(now_s - length_s, now_s)[1])[
                columns
            ]
        return means


def mean_of_present(values: Floats) -> Floats:
    """Along the first axis. NaN where there is nothing to average."""
    present = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return values.sum(axis=0, where=present) / present.sum(axis=0)
