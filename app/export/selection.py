"""What goes into an export: as one table, or as streams that each keep their own time stamps."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
from numpy.typing import NDArray

from ..record.contents import RunSnapshot, distinct
from ..record.layout import StreamInfo
from .joined import QUALITY_WORDS, JoinedReadings
from .tables import as_text, describe_channel, heading_of, side_tables, steps_table

Properties = dict[str, str | bool | int | float]

_QUALITY_CODES = ", ".join(f"{code} {word}" for code, word in QUALITY_WORDS.items())


class ExportArray(NamedTuple):
    """One array of a stream: which field of its `Readings`, and which column of that."""

    name: str
    field: str
    column: int | None
    dtype: str
    properties: Properties


class Selection:
    """The part of a run that is exported."""

    def __init__(
        self, run: RunSnapshot, steps_only: bool, raw: bool, channels: Sequence[str]
    ) -> None:
        self.run = run
        self.steps_only = steps_only
        self._raw = raw
        self._channels = run.choose(channels)
        self.everything = not (channels or steps_only)

    def main_table(self) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
        if self.steps_only:
            steps = steps_table(self.run)
            return steps.schema, steps.to_batches()
        joined = JoinedReadings(self.run, self._channels, raw=self._raw)
        return joined.schema, joined

    def tables(self) -> dict[str, pa.Table]:
        return {"steps": steps_table(self.run)} if self.steps_only else side_tables(self.run)

    def properties(self) -> Properties:
        """The provenance, then all else that the run says of itself."""
        first = self.run.provenance()
        # `steps` is the plan unrolled, which would be taken for results.
        left_out = {*first, "details", "steps"}
        return plain(first | {k: v for k, v in self.run.about.items() if k not in left_out})

    def streams(self) -> dict[StreamInfo, list[ExportArray]]:
        found = {}
        for stream in () if self.steps_only else self.run.streams.values():
            columns = [
                index
                for index, column in enumerate(stream.columns)
                if (self.everything if stream.kind == "analysis" else column.name in self._channels)
            ]
            if columns:
                found[stream] = self._arrays(stream, columns)
        return found

    def pieces(self, stream: StreamInfo, arrays: list[ExportArray]) -> Iterator[list[NDArray]]:
        """The arrays' next rows, a bounded piece at a time."""
        for piece in self.run.pieces(stream):
            fields = piece._asdict() | {"dates": self.run.dates(piece.time_s)}
            yield [
                fields[each.field] if each.column is None else fields[each.field][:, each.column]
                for each in arrays
            ]

    def _arrays(self, stream: StreamInfo, columns: list[int]) -> list[ExportArray]:
        arrays = [ExportArray("time_s", "time_s", None, "f8", {"unit": "s"})]
        if self.run.origin:
            arrays.append(ExportArray(self.run.date_name, "dates", None, "M8[us]", {}))
        for index in columns:
            column = stream.columns[index]
            about = {"name": column.name, "unit": column.unit}
            if stream.kind != "analysis":
                about = describe_channel(self.run, column.name)
            arrays.append(ExportArray(column.name, "values", index, "f8", plain(about)))
        for index in columns if stream.kind == "device" else ():
            name = stream.columns[index].name
            arrays.append(
                ExportArray(f"{name} quality", "quality", index, "u1", {"codes": _QUALITY_CODES})
            )
            if self._raw:
                arrays.append(ExportArray(f"{name} raw", "raw", index, "f8", {}))
        names = distinct(array.name for array in arrays)
        return [array._replace(name=name) for array, name in zip(arrays, names, strict=True)]


def plain(values: dict[str, Any]) -> Properties:
    """Numbers and truth values stay, nothing is left out, and the rest becomes text."""
    return {
        as_text(key): value if _is_plain_number(value) else as_text(value)
        for key, value in values.items()
        if value is not None
    }


def _is_plain_number(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**63)


def headings(schema: pa.Schema) -> list[str]:
    """For formats that have nowhere else to put a unit."""
    return distinct(map(heading_of, schema))


def without_nulls(column: pa.ChunkedArray) -> NDArray:
    """For formats that have no empty cell: it becomes NaN, or text of no length."""
    if column.type == pa.string():
        column = column.fill_null("")
    elif column.null_count:
        column = column.cast(pa.float64())
    return column.to_numpy()
