"""A workbook written a row at a time. Every cell is given its type, so text is never a formula."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.worksheet import Worksheet

from ..errors import InputError
from .selection import Selection, headings
from .tables import as_text

MAX_ROWS = 1_048_576
_MAX_COLUMNS = 16_384
_MAX_LETTERS = 32_767
_CUT = "… (cut at Excel's limit)"
_ROWS_AT_ONCE = 2000
_DAY_ZERO = np.datetime64("1899-12-30")


class _Exact(float):
    """XlsxWriter prints 16 digits, and a double needs 17 to come back the same."""

    def __format__(self, _: str) -> str:
        return repr(self)


def write(selection: Selection, path: Path) -> None:
    """Write the selection as an Excel workbook."""
    book = _Book(path, selection.run.simulated)
    try:
        if not selection.steps_only:
            book.add_table("Readings", *selection.main_table())
        for name, table in selection.tables().items():
            book.add_table(name.capitalize(), table.schema, table.to_batches())
        about = _about(selection)
        book.add_table("About", about.schema, about.to_batches(), width=40)
        book.workbook.close()
    except FileCreateError as error:
        raise error.args[0] from None
    finally:
        for sheet in book.workbook.worksheets():  # left open by a failure
            if sheet.row_data_fh:
                with suppress(OSError):
                    sheet.row_data_fh.close()


def _about(selection: Selection) -> pa.Table:
    """The rig and plan files take a row for each line."""
    rows = [
        {"key": key if number == 0 else None, "value": line}
        for key, value in selection.properties().items()
        for number, line in enumerate(as_text(value).splitlines())
    ]
    return pa.Table.from_pylist(rows)


def _text(text: str) -> str:
    return text if len(text) <= _MAX_LETTERS else text[: _MAX_LETTERS - len(_CUT)] + _CUT


class _Book:
    def __init__(self, path: Path, simulated: bool) -> None:
        options = {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True}
        self.workbook = Workbook(str(path), options)
        self._simulated = simulated
        fill = "#FBE3B5" if simulated else "#E6EBF0"
        self._heading = self.workbook.add_format({"bold": True, "bg_color": fill})
        self._date = self.workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss.000"})

    def add_table(
        self, title: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch], width: int = 10
    ) -> None:
        """What does not fit on a sheet goes on in `title 2`, `title 3` and so on."""
        if len(schema) > _MAX_COLUMNS:
            raise InputError(f"Excel has no room for {len(schema)} columns. Use another format")
        sheet = self._sheet(title, schema, width)
        sheets = 1
        row = 0
        writers = self._writers(sheet, schema)
        for batch in batches:
            for first in range(0, len(batch), _ROWS_AT_ONCE):
                part = batch.slice(first, _ROWS_AT_ONCE)
                for cells in zip(*map(_values, part.columns), strict=True):
                    row += 1
                    if row == MAX_ROWS:
                        sheets += 1
                        row = 1
                        sheet = self._sheet(f"{title} {sheets}", schema, width)
                        writers = self._writers(sheet, schema)
                    for column, value in enumerate(cells):
                        if value is not None:
                            writers[column](row, column, value)

    def _sheet(self, title: str, schema: pa.Schema, width: int) -> Worksheet:
        sheet = self.workbook.add_worksheet(title)
        sheet.freeze_panes(1, 1)
        if self._simulated:
            sheet.set_header("&CSIMULATED DATA")
        for column, name in enumerate(headings(schema)):
            kind = schema.types[column]
            min_width = 24 if pa.types.is_timestamp(kind) else 16 if kind == pa.string() else 0
            sheet.set_column(column, column, min(max(len(name) + 2, min_width, width), 60))
            sheet.write_string(0, column, _text(name), self._heading)
        return sheet

    def _writers(self, sheet: Worksheet, schema: pa.Schema) -> list[Callable[..., Any]]:
        def writer(kind: pa.DataType) -> Callable[..., Any]:
            if pa.types.is_timestamp(kind):
                return lambda row, column, day: sheet.write_number(row, column, day, self._date)
            if kind == pa.string():
                return lambda row, column, text: sheet.write_string(row, column, _text(text))
            if kind == pa.bool_():
                return sheet.write_boolean
            return lambda row, column, value: sheet.write_number(row, column, _Exact(value))

        return [writer(kind) for kind in schema.types]


def _values(column: pa.Array) -> list[Any]:
    if pa.types.is_timestamp(column.type):
        return ((column.to_numpy() - _DAY_ZERO) / np.timedelta64(1, "D")).tolist()
    return column.to_pylist()
