"""Reads one log file, in whichever format its content is."""

from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ..columns.names import listed
from ..delimited.splitting import split_text
from ..formats.lvm import is_lvm, read_lvm
from ..formats.piece import Piece, piece_of
from ..formats.tdms import read_tdms
from ..formats.workbook import read_sheets
from ..model import Log, ReadOptions
from ..tables.numbers import read_columns
from ..tables.table import LogTable, find_table
from ..text import decode, read_bytes, read_start

DEFAULTS = ReadOptions()
_SNIFFED_BYTES = 65536
_TDMS = b"TDSm"
_WORKBOOK = b"PK\x03\x04"
_INFRARED = "an infrared recording"
_OTHER_STARTS = {
    b"TDSh": "the index of a TDMS file",
    b"FFF\x00": _INFRARED,
    b"CED\x00": _INFRARED,
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF document",
    b"<?xml": "an XML document",
}


def read_log(path: Path, options: ReadOptions = DEFAULTS) -> Log:
    """Reads one log file. If its channels have different times, it gives the longest group."""
    pieces = read_pieces(path, options)
    piece = max(pieces, key=lambda piece: len(piece.times.seconds))
    if others := [c.name for other in pieces if other is not piece for c in other.columns]:
        warning = f"{path}: channels with times of their own are left out: {listed(others)}"
        piece = replace(piece, warnings=(*piece.warnings, warning))
    return piece.log(piece.times.seconds[0])


def read_pieces(path: Path, options: ReadOptions) -> list[Piece]:
    """Reads one log file: a piece for each set of channels that share their times."""
    start = read_start(path, _SNIFFED_BYTES)
    if other := next((what for mark, what in _OTHER_STARTS.items() if start.startswith(mark)), ""):
        raise InputError(
            f"{path}: this is {other}. Logs are read from delimited text, xlsx, .lvm and .tdms"
        )
    try:
        if start.startswith(_TDMS):
            return read_tdms(path, read_bytes(path), options)
        if start.startswith(_WORKBOOK):
            table = _data_sheet(path, read_bytes(path), options.sheet)
            return [piece_of(path, table, read_columns(table, options.decimal), options)]
        if len(start) == _SNIFFED_BYTES:  # a large binary file is refused before it is read
            decode(path, start + b"    ", options.encoding)
        return _read_text(path, options)
    except MemoryError:
        raise InputError(f"{path}: too large for this computer's memory. Split the file") from None


def _read_text(path: Path, options: ReadOptions) -> list[Piece]:
    text, guessed = decode(path, read_bytes(path), options.encoding)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    if is_lvm(text):
        return read_lvm(path, text, options)
    grid = split_text(str(path), text)
    del text
    table = find_table(grid)
    if table is None:
        raise InputError(f"{path}: there are no rows of numbers in this file")
    # Digits are the same in every code page, and degree signs are understood in all of them.
    if guessed and not "".join(f.name for f in table.fields).replace("°", "").isascii():
        table.grid.warn(f"the text is read as {guessed}. If names look wrong, give --encoding")
    return [piece_of(path, table, read_columns(table, options.decimal), options)]


def _data_sheet(path: Path, data: bytes, wanted: str | None) -> LogTable:
    """The sheet with by far the longest table, preferring those that tell the time."""
    tables = dict[str, LogTable]()
    faults = list[tuple[int, InputError]]()
    for name, grid in read_sheets(path, data, wanted).items():
        try:
            if table := find_table(grid):
                tables[name] = table
        except InputError as error:
            faults.append((len(grid.rows), error))
    longest = max((len(table.rows) for table in tables.values()), default=0)
    for rows, error in faults:
        if rows > longest:
            raise error
    if not tables:
        where = "any sheet" if wanted is None else f'sheet "{wanted}"'
        raise InputError(f"{path}: there are no rows of numbers in {where}")
    timed = {n: t for n, t in tables.items() if t.has_time and len(t.rows) * 10 > longest} or tables
    name = max(timed, key=lambda name: len(timed[name].rows))
    rivals = [n for n, table in timed.items() if 2 * len(table.rows) > len(timed[name].rows)]
    if len(rivals) > 1:
        raise InputError(
            f"{path}: several sheets hold a log: {listed(rivals)}. Choose one with --sheet"
        )
    if others := [n for n, table in timed.items() if n != name and len(table.rows) > 2]:
        tables[name].grid.warn(
            f"this is the longest log. --sheet chooses another: {listed(others)}"
        )
    return tables[name]
