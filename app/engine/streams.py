"""The run's ring buffers, laid out from the rig, and look-up of a channel by name."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...analysis.arrays import Floats, Series
from ...drivers.protocols import Block
from ..record.layout import StreamColumn, StreamInfo
from ..record.recorder import Recorder
from ..rig.formula import Formula
from ..rig.rig import Rig
from .left_out import LeftOut
from .ring import Ring

MIN_HORIZON_S = 1800.0
_MAX_BYTES = 1 << 28  # of one ring


class Layout(NamedTuple):
    """A stream that an analysis will publish, and its highest rate."""

    info: StreamInfo
    rate_hz: float


@dataclass(frozen=True)
class Stream:
    """Columns that share time stamps, and the ring buffer of their newest rows."""

    info: StreamInfo
    rate_hz: float
    ring: Ring

    def publish(self, recorder: Recorder, time_s: Floats, values: Floats) -> None:
        """Add values that were worked out, as opposed to read."""
        self.ring.append(time_s, values)
        recorder.block(self.info, Block.of(np.asarray(time_s, float), np.asarray(values, float)))


class Streams:
    """`horizon_s` is how far back the rings reach: at least the longest averaging window."""

    def __init__(self, rig: Rig, horizon_s: float, analyses: Iterable[Layout] = ()) -> None:
        self._horizon_s = horizon_s
        self.left_out = LeftOut()
        self._leaps: dict[str, Ring] = {}  # of a derived channel: the sum of them so far
        self.by_name: dict[str, Stream] = {}
        self._places: dict[str, tuple[Stream, int]] = {}
        for name, device in rig.devices.items():
            channels = rig.channels_on(name).items()
            if columns := tuple(StreamColumn(n, c.unit, tuple(c.calibration)) for n, c in channels):
                self._add(
                    StreamInfo("device", name, columns, device.longest_step_s), device.rate_hz
                )
        for name, derived in rig.derived.items():
            lead = self.lead_of(Formula(derived.formula))
            column = StreamColumn(name, derived.unit)
            self._add(
                StreamInfo("derived", name, (column,), lead.info.longest_step_s), lead.rate_hz
            )
        for layout in analyses:
            self._add(*layout)

    def _add(self, info: StreamInfo, rate_hz: float) -> None:
        width = len(info.columns)
        # Twice the rate, since a log's rows may bunch. Pages never written to cost no memory.
        rows = min(math.ceil(2 * rate_hz * self._horizon_s) + 4096, _MAX_BYTES // (8 * width + 8))
        self.by_name[info.name] = stream = Stream(info, rate_hz, Ring(rows, (width,)))
        if info.kind != "analysis":
            self._places |= {column.name: (stream, n) for n, column in enumerate(info.columns)}

    def place(self, channel: str) -> tuple[Stream, int]:
        return self._places[channel]

    def lead_of(self, formula: Formula) -> Stream:
        """A derived channel takes its time stamps from its fastest input."""
        return max((self._places[name][0] for name in formula.inputs), key=lambda s: s.rate_hz)

    def series(self, channel: str, after_s: float, until_s: float) -> Series:
        stream, column = self._places[channel]
        time_s, values = stream.ring.between(after_s, until_s)
        return Series(time_s, values[:, column])

    def trusted(self, channel: str, after_s: float, until_s: float) -> Series:
        """As `series`, but all missing if the sensor was left out at any time of the span."""
        time_s, values = self.series(channel, after_s, until_s)
        if self.left_out.fault(channel, after_s, until_s):
            return Series(time_s, np.full(len(time_s), np.nan))
        return Series(time_s, values)

    def note_leaps(self, channel: str, time_s: Floats, leaps: Floats) -> None:
        """A derived channel has leapt at these times, as sensors left or joined it."""
        if channel not in self._leaps:
            self._leaps[channel] = Ring(self.place(channel)[0].ring.capacity, ())
        self._leaps[channel].append(time_s, self.leapt(channel, time_s[:1]) + np.cumsum(leaps))

    def leapt(self, channel: str, time_s: Floats) -> Floats:
        """The sum of a channel's leaps up to each of some rising times."""
        ring = self._leaps.get(channel)
        if not ring or not len(time_s):
            return np.zeros(len(time_s))
        later = len(ring.between(time_s[0], math.inf)[0])
        rows = ring.since(max(ring.written - later - 1, ring.oldest))
        assert rows  # only the thread that writes them asks for leaps
        return np.append(0.0, rows[1])[np.searchsorted(rows[0], time_s, side="right")]

    def bridged(self, channel: str, after_s: float, until_s: float, since_s: float) -> Series:
        """As `series`, without the leaps after `since_s`. It is for slopes, not for levels."""
        time_s, values = self.series(channel, after_s, until_s)
        if channel in self._leaps:
            values = values - self.leapt(channel, time_s) + self.leapt(channel, np.array([since_s]))
        return Series(time_s, values)
