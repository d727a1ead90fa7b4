"""A group for each stream, table and infrared capture."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..record.contents import RunSnapshot
from ..record.layout import StreamInfo
from .selection import ExportArray, Properties, Selection, without_nulls
from .tables import unit_of

_PACKING = {"compression": "gzip", "compression_opts": 1, "shuffle": True}  # any reader has these
_CHUNK_ROWS = 10_000
_ESCAPES = str.maketrans({"%": "%25", "/": "%2F", "\0": "%00"})


class _Disk(io.FileIO):
    """Keeps a failed write from HDF5, which crashes the whole process when it closes after one."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while len(left) and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


def write(selection: Selection, path: Path) -> None:
    """Write the selection as HDF5."""
    with _Disk(path, "w+") as disk:
        with h5py.File(disk, "w", track_order=True) as file:
            for _ in _writing(file, selection):
                disk.check()
        disk.check()


def _writing(file: h5py.File, selection: Selection) -> Iterator[None]:
    """Yields after each piece, so that a full disk is noticed at once."""
    _describe(file, selection.properties())
    for stream, arrays in selection.streams().items():
        yield from _add_stream(file, selection, stream, arrays)
    for name, table in selection.tables().items():
        yield _add_table(file.create_group(name, track_order=True), table)
    for capture in range(len(selection.run.captures) if selection.everything else 0):
        yield from _add_capture(file, selection.run, capture)


def _link(name: str) -> str:
    """A slash would make a group, and a lone dot is the group itself."""
    return {".": "%2E", "": "%"}.get(name) or name.translate(_ESCAPES)


def _describe(node: Any, properties: Properties) -> None:
    for key, value in properties.items():
        node.attrs[key.replace("\0", " ")] = (
            value.replace("\0", " ") if isinstance(value, str) else value
        )


def _storable(values: NDArray) -> NDArray:
    """HDF5 has no type for dates, and none of its texts may hold a null byte."""
    if values.dtype.kind == "M":
        return values.astype("M8[us]").astype(np.int64) / 1e6
    if values.dtype.kind == "O":
        return np.array([text.replace("\0", " ") for text in values], h5py.string_dtype())
    return values


def _unit(dtype: np.dtype) -> Properties:
    return {"unit": "seconds since 1970-01-01 00:00:00"} if dtype.kind == "M" else {}


def _add_stream(
    file: h5py.File, selection: Selection, stream: StreamInfo, arrays: list[ExportArray]
) -> Iterator[None]:
    group = file.create_group(f"{stream.kind}/{_link(stream.source)}", track_order=True)
    rows = selection.run.rows[stream.name]
    layout = {"chunks": (min(rows, _CHUNK_ROWS),), **_PACKING} if rows else {}
    datasets = []
    for array in arrays:
        like = np.empty(0, array.dtype)
        dataset = group.create_dataset(_link(array.name), (rows,), _storable(like).dtype, **layout)
        _describe(dataset, array.properties | _unit(like.dtype))
        datasets.append(dataset.name)
    done = 0
    for piece in selection.pieces(stream, arrays):
        for name, values in zip(datasets, piece, strict=True):
            # Opened anew each time: an open dataset keeps megabytes of its chunks in memory.
            dataset: Any = file[name]
            dataset[done : done + len(values)] = _storable(values)
            yield
        done += len(piece[0])


def _add_table(group: h5py.Group, table: pa.Table) -> None:
    for field, column in zip(table.schema, table.columns, strict=True):
        values = without_nulls(column)
        dataset = group.create_dataset(_link(field.name), data=_storable(values))
        _describe(dataset, {"unit": unit} if (unit := unit_of(field)) else _unit(values.dtype))


def _add_capture(file: h5py.File, run: RunSnapshot, capture: int) -> Iterator[None]:
    group = file.create_group(f"infrared/{capture + 1}")
    _describe(group, dict(zip(("step", "start_s", "end_s"), run.captures[capture], strict=True)))
    times = [np.empty(0)]
    scales = [np.empty(0)]
    counts = None
    for frames in run.frames(capture):
        if counts is None:
            size = frames.counts.shape[1:]
            shapes = {"shape": (0, *size), "maxshape": (None, *size), "chunks": (1, *size)}
            counts = group.create_dataset("counts", dtype="u2", **shapes, **_PACKING)
        counts.resize(len(counts) + len(frames.counts), axis=0)
        counts[-len(frames.counts) :] = frames.counts
        times.append(frames.time_s)
        scales.append(np.full(len(frames.time_s), frames.kelvin_per_count))
        yield
    group.create_dataset("time_s", data=np.concatenate(times)).attrs["unit"] = "s"
    group.create_dataset("kelvin_per_count", data=np.concatenate(scales)).attrs["unit"] = "K"
