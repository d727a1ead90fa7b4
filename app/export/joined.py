"""Channels of every rate in one table, joined on time. A cell holds a reading or is empty."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...analysis.arrays import Floats
from ...drivers.protocols import Quality
from ..record.contents import Readings, RunSnapshot, distinct
from ..record.layout import StreamInfo
from .tables import as_text, date_field, field

QUALITY_WORDS = {code.value: code.name.lower().replace("_", "-") for code in Quality}
_OWN_COLUMNS = ("time_s", "time_utc", "time_local", "step", "quality", "source")


class JoinedReadings:
    """`channels` of None means all. `raw` adds each measured channel as it was read."""

    def __init__(self, run: RunSnapshot, channels: Iterable[str] | None, *, raw: bool) -> None:
        self._run = run
        self._channels = run.choose(channels)
        self._raw = [n for n in self._channels if raw and run.places[n][0].kind == "device"]
        names = distinct([*self._channels, *(f"{name} raw" for name in self._raw)], _OWN_COLUMNS)
        units = [run.units[name] for name in self._channels] + [""] * len(self._raw)
        self.schema = pa.schema(
            [
                field("time_s", pa.float64()),
                *([date_field(run, run.date_name)] if run.origin else []),
                *(field(n, pa.float64(), unit) for n, unit in zip(names, units, strict=True)),
                field("step", pa.int32()),
                field("quality", pa.string()),
                field("source", pa.string()),
            ]
        )
        marked = "simulated run" if run.simulated else "run"
        self._source = as_text(f"{marked} {run.name} ({run.about['software']})")

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        streams = dict.fromkeys(self._run.places[name][0] for name in self._channels)
        queues = {stream: _Queue(self._run.pieces(stream)) for stream in streams}
        while waiting := {stream: queue for stream, queue in queues.items() if queue.held}:
            before_s = min(queue.complete_before_s for queue in waiting.values())
            parts = {stream: queue.take(before_s) for stream, queue in waiting.items()}
            if any(len(part.time_s) for part in parts.values()):
                yield self._join(parts)

    def _join(self, parts: dict[StreamInfo, Readings]) -> pa.RecordBatch:
        run = self._run
        keys = {stream: _keys(part.time_s) for stream, part in parts.items()}
        every = np.unique(np.concatenate(list(keys.values())))
        rows = {stream: np.searchsorted(every, each) for stream, each in keys.items()}
        time_s = np.ascontiguousarray(every.real)

        def spread(name: str, which: str, empty: NDArray) -> NDArray:
            stream, index = run.places[name]
            column = np.full(len(time_s), empty)
            if stream in parts:
                column[rows[stream]] = getattr(parts[stream], which)[:, index]
            return column

        nan = np.array(np.nan)
        good = np.array(0, np.uint8)
        numbers = [spread(name, "values", nan) for name in self._channels]
        numbers += [spread(name, "raw", nan) for name in self._raw]
        flags = np.column_stack([spread(name, "quality", good) for name in self._channels])
        columns = [
            time_s,
            *([run.dates(time_s)] if run.origin else []),
            *(pa.array(column, mask=~np.isfinite(column)) for column in numbers),
            run.step_numbers(time_s),
            self._quality(flags),
            pa.repeat(self._source, len(time_s)),
        ]
        return pa.record_batch(columns, schema=self.schema)

    def _quality(self, flags: NDArray[np.uint8]) -> pa.Array:
        flagged = flags.any(axis=1)
        patterns, which = np.unique(flags[flagged], axis=0, return_inverse=True)
        choice = np.zeros(len(flags), np.int64)
        choice[flagged] = which.ravel() + 1
        return pa.array(["good", *map(self._in_words, patterns)]).take(choice)

    def _in_words(self, codes: NDArray[np.uint8]) -> str:
        return "; ".join(
            f"{QUALITY_WORDS.get(int(code), 'flagged')}: "
            + ", ".join(self._channels[n] for n in np.flatnonzero(codes == code))
            for code in np.unique(codes[codes > 0])
        )


def _keys(time_s: Floats) -> NDArray[np.complexfloating]:
    """(time, which repeat of that time) as complex numbers, which NumPy sorts in that order."""
    order = np.argsort(time_s, kind="stable")
    repeat = np.empty(len(time_s))
    repeat[order] = np.arange(len(time_s)) - np.searchsorted(time_s[order], time_s[order])
    return time_s + 1j * repeat


class _Queue:
    """The rows of a stream that have been read and not yet joined."""

    def __init__(self, pieces: Iterator[Readings]) -> None:
        self._pieces = pieces
        self.held: Readings | None = None
        self.complete_before_s = -math.inf
        self._read_on()

    def take(self, before_s: float) -> Readings:
        assert self.held
        early = self.held.time_s < before_s
        taken = Readings(*(each[early] for each in self.held))
        self.held = None if early.all() else Readings(*(each[~early] for each in self.held))
        if self.complete_before_s <= before_s:
            self._read_on()
        return taken

    def _read_on(self) -> None:
        piece = next(self._pieces, None)
        if piece is None:
            self.complete_before_s = math.inf
            return
        if self.held:
            piece = Readings(*map(np.concatenate, zip(self.held, piece, strict=True)))
        self.held = piece
        self.complete_before_s = float(piece.time_s.max())
