"""Reads one log file."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from ..errors import InputError
from .cells import TEXT
from .clocks import DATED, Times
from .dates import ORDER_NAMES
from .delimited import split_text
from .grid import quote
from .model import Column, Log, ReadOptions
from .names import listed
from .numbers import read_columns, without_codes
from .table import Table, find_table
from .text import decode, read_bytes
from .timeline import find_timeline
from .workbook import read_sheets

DEFAULTS = ReadOptions()
_CHANNEL = re.compile(r"(channel|sensor|variable|kanal)[ _]?(id|name)?", re.IGNORECASE)
_LVM, _TDMS, _INFRARED = "a LabVIEW .lvm file", "a TDMS file", "an infrared recording"
_OTHER_STARTS = {
    b"LabVIEW Measurement": _LVM,
    b"TDSm": _TDMS,
    b"FFF\x00": _INFRARED,
    b"CED\x00": _INFRARED,
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF document",
    b"<?xml": "an XML document",
}
_OTHER_SUFFIXES = {".lvm": _LVM, ".tdms": _TDMS} | dict.fromkeys(
    (".ptw", ".seq", ".fff", ".csq", ".ats", ".sfmov"), _INFRARED
)


@dataclass(frozen=True)
class Piece:
    """A file's readings, still on its own clock."""

    path: Path
    times: Times
    columns: tuple[Column, ...]
    warnings: tuple[str, ...]

    def log(self, zero_s: float) -> Log:
        """With its time counted from `zero_s` on that clock."""
        times, start, warnings = self.times, None, self.warnings
        if times.kind == DATED:
            zone = (
                None if times.utc_offset_s is None else timezone(timedelta(0, times.utc_offset_s))
            )
            start = datetime(1970, 1, 1, tzinfo=zone) + timedelta(0, float(times.seconds[0]))
        if start and times.swap_s and times.date_order:
            guess = f"the date is read {ORDER_NAMES[times.date_order]}, as {start.date()}"
            warnings += (f"{self.path}: {guess}. --date-order changes that",)
        # Seconds since 1970 are good to a microsecond, and no further.
        time_s = np.round(times.seconds - zero_s, 6 if times.kind == DATED else 9)
        return Log(self.path, time_s, start, self.columns, warnings)


def read_log(path: Path, options: ReadOptions = DEFAULTS) -> Log:
    """Reads delimited text or an xlsx workbook, whichever the file's content is."""
    piece = read_piece(path, options)
    return piece.log(piece.times.seconds[0])


def read_piece(path: Path, options: ReadOptions) -> Piece:
    table = _read_table(path, options)
    numeric = read_columns(table, options.decimal)
    with np.errstate(invalid="ignore", over="ignore"):  # cells such as 1e999
        timeline = find_timeline(table, numeric, options)
    _refuse_one_reading_a_row(table, timeline.times)
    readings = [without_codes(table, c) for c in numeric.values() if c.name not in timeline.spent]
    if not readings:
        raise table.grid.fault("there is no column of readings beside the time")
    columns = tuple(Column(c.name, c.unit, c.values[timeline.rows]) for c in readings)
    return Piece(path, timeline.times, columns, tuple(table.grid.warnings))


def _refuse_one_reading_a_row(table: Table, times: Times) -> None:
    """Rows of time, channel and value would blend all the channels into one column."""
    for field in table.fields:
        if not _CHANNEL.fullmatch(field.name):
            continue
        channels = len(set(field.cells))
        if 1 < channels <= len(field.cells) / 3 and (
            TEXT in field.kinds or np.mean(np.diff(times.seconds) == 0) > 0.4
        ):
            raise table.grid.fault(
                f"{quote(field.name)} names the channel that each row belongs to. "
                "Save the log with one column for each channel"
            )


def _read_table(path: Path, options: ReadOptions) -> Table:
    data = read_bytes(path)
    other = next((what for start, what in _OTHER_STARTS.items() if data.startswith(start)), None)
    if other := other or _OTHER_SUFFIXES.get(path.suffix.lower()):
        raise InputError(
            f"{path}: this is {other}. Logs are read from CSV, TSV, TXT and xlsx files"
        )
    if data.startswith(b"PK\x03\x04"):
        return _data_sheet(path, data, options.sheet)
    text, guessed = decode(path, data, options.encoding)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if (table := find_table(split_text(str(path), text))) is None:
        raise InputError(f"{path}: there are no rows of numbers in this file")
    # Digits are the same in every code page, and degree signs are understood in all of them.
    if guessed and not "".join(f.name for f in table.fields).replace("°", "").isascii():
        table.grid.warn(f"the text is read as {guessed}. If names look wrong, give --encoding")
    return table


def _data_sheet(path: Path, data: bytes, wanted: str | None) -> Table:
    """The sheet with by far the longest table, preferring those that tell the time."""
    tables, faults = dict[str, Table](), list[tuple[int, InputError]]()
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
