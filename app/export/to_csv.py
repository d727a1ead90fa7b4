"""One header row and the data, with nothing above or below for a reader to skip."""

import codecs
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from .selection import Selection, headings

# Where Excel splits lines at semicolons or tabs, a cell also begins after one of those.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")


def write(selection: Selection, path: Path) -> None:
    """Write the selection as CSV."""
    schema, batches = selection.main_table()
    names = [_inert(name) for name in headings(schema)]

    def as_cells(batch: pa.RecordBatch) -> pa.RecordBatch:
        return pa.record_batch([_cells(column) for column in batch.columns], names=names)

    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)  # or else Excel takes the file for a Windows code page
        with csv.CSVWriter(file, as_cells(pa.RecordBatch.from_pylist([], schema)).schema) as writer:
            for batch in batches:
                writer.write(as_cells(batch))


def _inert(text: str) -> str:
    """An apostrophe stops a spreadsheet from running text as a formula."""
    return _FORMULA.sub(r"\1'", text.replace("\0", " "))


def _cells(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type):
        zone = "UTC" if column.type.tz else "naive"
        return pa.array(np.datetime_as_string(column.to_numpy(), timezone=zone), pa.string())
    if column.type == pa.string():
        coded = column.dictionary_encode()
        texts = [_inert(text) for text in coded.dictionary.to_pylist()]
        return pa.array(texts, pa.string()).take(coded.indices)
    return column
