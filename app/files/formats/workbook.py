"""Turns the sheets of an xlsx workbook into rows of text cells."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

from ...errors import InputError
from ..cells.grid import Grid, check_size
from ..columns.names import find_name
from ..delimited.splitting import split_text
from ..libraries import refusing_damage

MAX_UNPACKED_BYTES = 500_000_000
_MAX_CELLS = 20_000_000


def read_sheets(path: Path, data: bytes, wanted: str | None) -> dict[str, Grid]:
    """The wanted sheet, or else every visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with refusing_damage(path, "workbook"):
        _check_archive(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        names = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
    else:
        names = [names[find_name(names, wanted, "sheet", f"{path}: --sheet: ")]]
    grids = {}
    for name in names:
        with refusing_damage(path, "workbook"):
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        source = f'{path}, sheet "{name}"'
        rows = [list(map(_text, row)) for row in cells]
        if rows and len(rows[0]) == 1:  # a text file pasted into the first column
            grids[name] = split_text(source, "".join(row[0] + "\n" for row in rows))
        else:
            grids[name] = Grid(source, rows, range(1, len(rows) + 1))
    return grids


def _check_archive(path: Path, data: bytes) -> None:
    """calamine allocates the whole rectangle of a sheet, and ends the process if it cannot."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{path}: this is not an xlsx workbook. Save it as .xlsx or .csv")
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit_mb = MAX_UNPACKED_BYTES // 10**6
            raise InputError(f"{path}: too large: the limit is {limit_mb} MB once unpacked")
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                rows, columns = _extent(archive.read(name))
                check_size(str(path), rows, columns, rows * columns, _MAX_CELLS)


def _extent(sheet_xml: bytes) -> tuple[int, int]:
    """Cells that are only formatted close their own tag, and do not count."""
    rows = 0
    letters = {b"A"}
    for cell in re.finditer(rb' r="([A-Z]+)(\d+)"[^>/]*>', sheet_xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = 0
    for letter in max(letters, key=lambda name: (len(name), name)):
        columns = columns * 26 + letter - ord("A") + 1
    return rows, columns


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return f"{cell.days} d {(datetime.min + cell % timedelta(1)).time()}"
    return str(cell).replace("\x00", "\ufffd")
