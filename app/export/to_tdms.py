"""A group for each stream and table, with units where LabVIEW and DIAdem look for them."""

from pathlib import Path

import numpy as np
import pyarrow as pa
from nptdms import ChannelObject, GroupObject, RootObject, TdmsWriter
from numpy.typing import NDArray

from .selection import Properties, Selection, without_nulls
from .tables import unit_of


def write(selection: Selection, path: Path) -> None:
    """Write the selection as TDMS."""
    with path.open("wb") as file, TdmsWriter(file) as writer:
        writer.write_segment([RootObject({"name": selection.run.name, **selection.properties()})])
        for stream, arrays in selection.streams().items():
            group = f"{stream.kind} {stream.source}"
            writer.write_segment(
                [GroupObject(group)]
                + [_channel(group, t.name, np.empty(0, t.dtype), t.properties) for t in arrays]
            )
            for piece in selection.pieces(stream, arrays):
                pairs = zip(arrays, piece, strict=True)
                writer.write_segment([_channel(group, t.name, values, {}) for t, values in pairs])
        for name, table in selection.tables().items():
            writer.write_segment([GroupObject(name), *_columns(name, table)])


def _columns(group: str, table: pa.Table) -> list[ChannelObject]:
    return [
        _channel(group, field.name, without_nulls(column), {"unit": unit_of(field)})
        for field, column in zip(table.schema, table.columns, strict=True)
    ]


def _channel(group: str, name: str, values: NDArray, properties: Properties) -> ChannelObject:
    named = {"unit_string" if key == "unit" else key: v for key, v in properties.items() if v != ""}
    return ChannelObject(group, name, values, named)
