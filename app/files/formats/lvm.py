"""LabVIEW measurement files: a header, then segments that each may have a header of their own."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..cells.stamps import parse_stamp
from ..columns.names import as_written
from ..columns.units import known_unit
from ..delimited.splitting import split_text
from ..model import DAY_S, Column, Floats, ReadOptions
from ..tables.numbers import read_columns
from ..tables.table import LogTable, find_table
from ..times.clocks import ELAPSED, Times, median_step
from ..times.dates import day_number
from ..times.ordering import Rows
from .piece import Piece, piece_of

_X = "X_Value"
_SPECIAL = re.compile(r"\n\*{3}Start_Special\*{3}.*?(?:\*{3}End_Special\*{3}[^\n]*|\Z)", re.DOTALL)
_WORDY_LINE = re.compile(r'\n"?(?![nN]a[nN]|[iI]nf)([A-Za-z*][^\n]*)')
_ESCAPE = re.compile(r"\\([0-9A-F]{2})")


@dataclass
class _Segment:
    settings: dict[str, list[str]]
    names: tuple[str, ...]
    line: int  # of the names
    start: int  # of the rows, in the text
    end: int

    def setting(self, key: str, column: int = 1) -> str:
        return "".join(self.settings.get(key, [])[column : column + 1]).strip()

    def number(self, key: str, column: int) -> float:
        try:
            return float(self.setting(key, column).replace(",", "."))
        except ValueError:
            return math.nan

    def start_s(self, column: int) -> float:
        stamp = parse_stamp(f"{self.setting('Date', column)} {self.setting('Time', column)}")
        if not (stamp and stamp.date) or stamp.date.form == "open":
            return math.nan
        days = day_number(stamp.date, "dmy")  # 1904 stands for no date
        return days * DAY_S + (stamp.clock_s or 0.0) if days > 0 else math.nan


def is_lvm(text: str) -> bool:
    """Whether the text starts like a LabVIEW measurement file."""
    return text[:100].lstrip('" \n').startswith("LabVIEW Measurement")


def read_lvm(path: Path, text: str, options: ReadOptions) -> list[Piece]:
    """Reads an .lvm file: a piece for each set of channels that share their times."""
    found = re.search(r'Writer_Version"?([^"\n])', text[:1000])
    separator = found[1] if found else "\t"
    text = _SPECIAL.sub(lambda block: "\n" * block[0].count("\n"), text)
    every = _segments(path, text, separator)
    lengths = Counter[tuple[str, ...]]()
    for segment in every:
        lengths[segment.names] += len(text[segment.start : segment.end].strip("\n").splitlines())
    names = lengths.most_common(1)[0][0]
    segments = [segment for segment in every if segment.names == names]
    text = _rows_alone(text, segments, separator)
    table = find_table(split_text(str(path), text))
    if table is None or not table.fields[0].name.startswith(_X):
        raise InputError(f"{path}: there are no rows of numbers in this file")
    if others := [segment.line for segment in every if segment.names != names]:
        more = f" (and {len(others) - 1} more)" if len(others) > 1 else ""
        cause = "a segment with other channels is left out"
        table.grid.warnings.append(f"{path}, line {others[0]}{more}: {cause}")
    mark = {".": "point", ",": "comma"}.get(segments[0].setting("Decimal_Separator"))
    table = _with_units(table, segments[0])
    numeric = read_columns(table, options.decimal or mark)
    numeric.pop("Comment", None)
    if options.time:
        if as_written(options.time) != _X:
            numeric = {name: c for name, c in numeric.items() if as_written(name) != _X}
        return [piece_of(path, table, numeric, options)]
    return _pieces(path, table, numeric, segments, _samples(text, table, segments), options)


def _samples(text: str, table: LogTable, segments: list[_Segment]) -> list[Rows]:
    """For each segment, which sample each of its rows is. A row of only NaN is no row of the
    table, but takes its time."""
    filled = np.cumsum([0, *(bool(line.strip()) for line in text.split("\n"))])
    lines = np.asarray(table.grid.lines)[np.asarray(table.rows)]
    parts = np.split(lines, np.searchsorted(lines, [segment.line for segment in segments[1:]]))
    return [filled[part] - filled[s.line] - 1 for part, s in zip(parts, segments, strict=True)]


def _segments(path: Path, text: str, separator: str) -> list[_Segment]:
    segments = list[_Segment]()
    settings = dict[str, list[str]]()
    line = 1
    counted = 0
    in_header = True
    for found in _WORDY_LINE.finditer(text):
        cells = [cell.strip('" ') for cell in found[1].split(separator)]
        if not in_header and cells[0] in ("Channels", "Notes", "LabVIEW Measurement", _X):
            segments[-1].end = found.start()
            in_header = True
        if cells[0] == _X:
            line += text.count("\n", counted, found.end())
            counted = found.end()
            names = tuple(_ESCAPE.sub(_unescape, cell) for cell in cells)
            segments.append(_Segment(dict(settings), names, line, found.end(), len(text)))
            in_header = False
        elif in_header:
            settings[cells[0]] = cells
    if not segments:
        raise InputError(f"{path}: the file has no line of channel names, which starts with {_X}")
    return segments


def _unescape(found: re.Match[str]) -> str:
    letter = chr(int(found[1], 16))
    return letter if letter.isprintable() else " "


def _rows_alone(text: str, segments: list[_Segment], separator: str) -> str:
    """The names and the rows as plain delimited text, each still on its own line."""
    names = separator.join('"' + name.replace('"', '""') + '"' for name in segments[0].names)
    parts = [f"sep={separator}"]
    line = 1
    for segment in segments:
        rows = text[segment.start : segment.end]
        parts += ["\n" * (segment.line - line), names if segment is segments[0] else "", rows]
        line = segment.line + rows.count("\n")
    return "".join(parts) + ("\n" if segments[-1].end < len(text) else "")


def _with_units(table: LogTable, segment: _Segment) -> LogTable:
    labels = [segment.setting("Y_Unit_Label", n) for n in range(len(table.fields))]
    fields = [
        replace(field, unit=field.unit or known_unit(label) or label)
        for field, label in zip(table.fields, labels, strict=True)
    ]
    return replace(table, fields=fields)


def _pieces(
    path: Path,
    table: LogTable,
    numeric: dict[str, Column],
    segments: list[_Segment],
    samples: list[Rows],
    options: ReadOptions,
) -> list[Piece]:
    cuts = np.cumsum([len(part) for part in samples[:-1]], dtype=int)
    groups: list[tuple[Floats, int, dict[str, Column]]] = []
    x = np.full(len(table.rows), np.nan)
    for n, field in enumerate(table.fields):
        if as_written(field.name) == _X:
            x = numeric[field.name].values if field.name in numeric else np.full(len(x), np.nan)
        elif field.name in numeric:
            parts = zip(segments, np.split(x, cuts), samples, strict=True)
            with np.errstate(all="ignore"):
                seconds = _seconds(table, parts, n, options.interval_s)
            alike = (g for g in groups if np.array_equal(g[0], seconds, equal_nan=True))
            group = next(alike, None)
            if group is None:
                group = (seconds, n, {})
                groups.append(group)
            group[2][field.name] = numeric[field.name]
    if not groups:
        raise InputError(f"{path}: there is no column of readings beside the time")
    if np.isnan(x).all() and not options.interval_s:
        table.grid.warn("the rows have no times and are spaced by Delta_X. --interval changes that")
    pieces = []
    for seconds, n, columns in groups:
        # A slower channel has fewer rows, and the cells below its last are empty.
        has_row = np.isfinite([c.values for c in columns.values()]).any(axis=0)
        kept = np.flatnonzero(has_row if len(groups) > 1 and has_row.any() else np.ones(len(x)))
        part = LogTable(table.grid, np.array(table.rows)[kept].tolist(), [])
        columns = {name: replace(c, values=c.values[kept]) for name, c in columns.items()}
        piece = piece_of(path, part, columns, ReadOptions(), Times(_X, seconds[kept], ELAPSED))
        table.grid.warnings.clear()
        start_s = segments[0].start_s(n)
        pieces.append(piece if math.isnan(start_s) else piece.starting_at(start_s, None))
    return pieces


def _seconds(
    table: LogTable,
    segments: Iterable[tuple[_Segment, Floats, Rows]],
    column: int,
    interval_s: float | None,
) -> Floats:
    """A segment whose time starts again is placed by its header's clock, or follows straight on."""
    parts = []
    clock_zero_s = math.nan
    last_s = -math.inf
    for segment, x, samples in segments:
        dimension = segment.setting("X_Dimension", column)
        if dimension.casefold() not in ("", "time"):
            raise table.grid.fault(f"the rows run along {dimension[:40]}, not along time")
        step_s = interval_s or segment.number("Delta_X", column)
        if interval_s or np.isnan(x).all():
            first_s = 0.0 if interval_s else np.nan_to_num(segment.number("X0", column))
            x = first_s + step_s * samples
        known = x[np.isfinite(x)]
        if len(known):
            if not last_s > -math.inf:
                clock_zero_s = known[0] - segment.start_s(column)
            shift_s = 0.0
            if known[0] <= last_s:
                from_s = math.nan if interval_s else clock_zero_s + segment.start_s(column)
                next_s = last_s + (median_step(known.astype(np.float64)) or step_s)
                shift_s = (from_s if from_s > last_s else next_s) - known[0]
            x = x + shift_s
            last_s = known[-1] + shift_s
        parts.append(x)
    return np.concatenate(parts)
