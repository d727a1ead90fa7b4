"""Chooses the columns of a table that tell the time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from ...errors import InputError
from ..cells.grid import quote
from ..cells.kinds import NUMBER, TEXT
from ..columns.names import find_name, listed, names_time, words
from ..columns.units import TIME_UNITS, known_unit
from ..model import DAY_S, Column, Floats, ReadOptions
from ..tables.table import LogTable, TextColumn
from .clocks import (
    ELAPSED,
    SPREADSHEET_1970,
    SPREADSHEET_DAYS,
    Times,
    median_step,
    number_times,
    stamp_times,
    time_unit,
)
from .ordering import MAX_S, Rows, put_in_order
from .stamp_columns import Stamps, read_stamps

_PARTS = {
    "year": ("year", "yyyy", "jahr"),
    "month": ("month", "monat"),
    "day": ("day", "tag"),
    "hour": ("hour", "hours", "hr", "hh", "h", "stunde"),
    "minute": ("minute", "minutes", "min", "mm"),
    "second": ("second", "seconds", "sec", "ss", "s", "sekunde"),
}


@dataclass(frozen=True)
class RowTimes:
    """The rows of a table that have a time, and those times."""

    rows: Rows  # of the table, in the order of time
    times: Times  # one for each of `rows`
    spent: set[str]  # the numeric columns that are times, not readings


def find_row_times(table: LogTable, columns: dict[str, Column], options: ReadOptions) -> RowTimes:
    """Times the rows by the best column that can be read, or as the options say."""
    stamps, spent = _stamp_columns(table, columns)
    counters = [
        column
        for column in columns.values()
        if column.name not in spent and names_time(column.name, column.unit) and _is_time(column)
    ]
    counters.sort(key=lambda c: (not _rises(c), bool(known_unit(c.name)), not time_unit(c)))
    spent |= {column.name for column in counters}
    if options.interval_s is not None:
        rows = np.arange(len(table.rows))
        if options.interval_s * len(rows) > MAX_S:
            raise table.grid.fault("--interval: the log would span more than ten years")
        return RowTimes(rows, Times("", rows * np.float64(options.interval_s), ELAPSED), spent)

    warnings = table.grid.warnings
    failures = list[InputError]()
    said = len(warnings)
    for read in _sources(table, columns, stamps, counters, options, spent):
        try:
            times = read()
            rows, seconds = put_in_order(table, times)
        except InputError as error:
            failures.append(error)
            del warnings[said:]
            continue
        if failures:
            warnings.append(f"{failures[0]}. {quote(times.name)} is used instead")
        for column in counters:
            if column.name != times.name and not options.time and _disagrees(column, seconds):
                used = f"{quote(times.name)}, which is used for all columns"
                table.grid.warn(f"{quote(column.name)} disagrees with {used}. --time changes that")
        return RowTimes(rows, replace(times, seconds=seconds), spent | {times.name})
    if failures:
        raise failures[0]
    for field in table.fields:
        if TEXT in field.kinds and names_time(field.name):
            row = field.kinds.index(TEXT)
            cause = f"{quote(field.cells[row])} in {quote(field.name)} is not a known form of time"
            raise table.grid.fault(f"{cause}. Give --time or --interval", table.rows[row])
    raise table.grid.fault(
        "no column tells the time. Name it with --time, or give the seconds between rows with "
        f"--interval. The columns are {listed([field.name for field in table.fields])}"
    )


def _sources(
    table: LogTable,
    columns: dict[str, Column],
    stamps: list[Stamps],
    counters: list[Column],
    options: ReadOptions,
    spent: set[str],
) -> Iterator[Callable[[], Times]]:
    """The ways to tell the time, best first."""
    clocks = sorted(
        (s for s in stamps if s.has_clock), key=lambda s: (not _moves(s), not s.has_date)
    )
    days = [s for s in stamps if s.has_date and not (s.has_clock and _moves(s))]
    if options.time is not None:
        names = [field.name for field in table.fields]
        name = names[find_name(names, options.time, place=f"{table.grid.source}: --time: ")]
        if named := [s for s in stamps if s.field.name == name]:
            clocks = named if named[0].has_clock else clocks[:1] or named
            counters = []
        elif name in columns:
            clocks = []
            counters = [columns[name]]
        else:
            raise table.grid.fault(f"--time: {quote(name)} holds neither numbers nor times")

    def from_stamps(clock: Stamps) -> Times:
        dates = clock if clock.has_date else next(iter(days), None)
        times = stamp_times(table, clock, dates, options)
        if fraction := _fraction_column(table, columns, clock):
            spent.add(fraction.name)
            part_s = np.nan_to_num(fraction.values) * TIME_UNITS[time_unit(fraction) or "ms"]
            return replace(times, seconds=times.seconds + part_s * (times.seconds % 1 == 0))
        return _refined(times, counters)

    if clocks:
        yield partial(from_stamps, clocks[0])
    for column in counters[:3]:
        if not clocks or (time_unit(column) and _rises(column)):
            yield partial(number_times, table, column, options.time_unit)
    if not clocks and not counters and days and len(set(days[0].runs)) == len(table.rows):
        yield partial(from_stamps, days[0])


def _stamp_columns(table: LogTable, columns: dict[str, Column]) -> tuple[list[Stamps], set[str]]:
    """The columns of dates and clock times, and the numeric columns that went into them."""
    fields = [field for field in table.fields if field.holds_stamps]
    spent = set[str]()
    by_name = {field.name: field for field in table.fields}
    for column in columns.values():
        cells = _as_stamps(column, fields) if names_time(column.name, column.unit) else None
        if cells:
            fields.append(replace(by_name[column.name], cells=cells))
            spent.add(column.name)
    parts = {
        part: by_name[name]
        for name, column in columns.items()
        for part, spellings in _PARTS.items()
        if name.casefold() in spellings and (part == "second" or _is_whole(column.values))
    }
    if {"hour", "minute"} <= parts.keys():
        fields.append(_joined(parts, ["hour", "minute", "second"], ":"))
        if {"year", "month", "day"} <= parts.keys():
            fields.append(_joined(parts, ["year", "month", "day"], "-"))
        spent |= {field.name for field in parts.values()}
    return [_with_half_days(table, read_stamps(field, field.cells)) for field in fields], spent


def _joined(parts: dict[str, TextColumn], order: list[str], mark: str) -> TextColumn:
    first = parts[order[0]]
    cells = [parts[part].cells if part in parts else ("0",) * len(first.cells) for part in order]
    return replace(
        first, cells=tuple(mark.join(map(str.strip, row)) for row in zip(*cells, strict=True))
    )


def _with_half_days(table: LogTable, clock: Stamps) -> Stamps:
    """AM and PM may stand in a column of their own."""
    for field in table.fields:
        if clock.has_clock and field.kinds[0] == TEXT and field.cells[0].strip() in ("AM", "PM"):
            pairs = zip(clock.field.cells, field.cells, strict=True)
            return read_stamps(clock.field, [f"{cell} {half}" for cell, half in pairs])
    return clock


def _as_stamps(column: Column, found: list[TextColumn]) -> tuple[str, ...] | None:
    """Numbers that are dates or clock times: 20240321, 20240321184051, or a spreadsheet's."""
    values = column.values[~np.isnan(column.values)]
    if not len(values) or time_unit(column):
        return None
    low = values.min()
    high = values.max()
    is_whole = _is_whole(values)
    is_date = is_whole and bool({"date", "datum", "fecha"} & set(words(column.name)))
    spell: Callable[[float], str]
    if "hhmmss" in f"{column.name} {column.unit}".casefold() and 0 <= low <= high < 24e4:
        spell = _packed_clock
    elif is_whole and (
        (1.99e13 < low <= high < 2.1e13) or (is_date and 1.99e7 < low <= high < 2.1e7)
    ):
        spell = "{:.0f}".format
    elif is_date and SPREADSHEET_DAYS[0] < low <= high < SPREADSHEET_DAYS[1]:
        spell = _spreadsheet_date
    elif 0 <= low <= high < 1 and values[0] > 0 and any(":" not in f.cells[0] for f in found):
        spell = _day_fraction
    else:
        return None
    return tuple("" if np.isnan(value) else spell(value) for value in column.values.tolist())


def _is_whole(values: Floats) -> bool:
    return not (values % 1 > 0).any()


def _spreadsheet_date(days: float) -> str:
    return str(date(1970, 1, 1) + timedelta(days - SPREADSHEET_1970))


def _packed_clock(hhmmss: float) -> str:
    return f"{hhmmss // 1e4:.0f}:{hhmmss // 100 % 100:.0f}:{hhmmss % 100:.6f}"


def _day_fraction(days: float) -> str:
    return str(timedelta(seconds=round(days * DAY_S, 3)))


def _moves(column: Stamps) -> bool:
    return column.has_clock and bool(np.nanmax(column.clock_s) > np.nanmin(column.clock_s))


def _rises(column: Column) -> bool:
    steps = np.diff(column.values[np.isfinite(column.values)])
    up = int(np.sum(steps > 0))
    down = int(np.sum(steps < 0))
    return max(up, down) > 4 * min(up, down)


def _disagrees(column: Column, seconds: Floats) -> bool:
    unit = time_unit(column)
    if not unit or not _rises(column):
        return False
    span_s = np.ptp(column.values[np.isfinite(column.values)]) * TIME_UNITS[unit]
    return bool(abs(span_s - np.ptp(seconds)) > 0.02 * np.ptp(seconds) + 2 * median_step(seconds))


def _is_time(column: Column) -> bool:
    """Columns such as "Hold time" and "Min" count only if they run like a clock."""
    is_named = words(column.name) in (["time"], ["timestamp"], ["elapsed", "time"])
    return _rises(column) or is_named or len(column.values) == 1


def _fraction_column(table: LogTable, columns: dict[str, Column], clock: Stamps) -> Column | None:
    """Some loggers put the milliseconds or microseconds in the column after the clock."""
    after = [field.name for field in table.fields].index(clock.field.name) + 1
    for field in table.fields[after : after + 1]:
        column = columns.get(field.name)
        unit = time_unit(column) if column else None
        if not column or NUMBER not in field.kinds or unit is None:
            continue
        part_s = np.nan_to_num(column.values) * TIME_UNITS[unit]
        if unit in ("ms", "µs") and 0 <= part_s.min() <= part_s.max() < 1:
            return column
    return None


def _refined(times: Times, counters: list[Column]) -> Times:
    """Where most stamps repeat, a column of elapsed time that agrees with them is finer."""
    steps = np.diff(times.seconds)
    if not len(steps) or np.mean(steps == 0) < 0.4 or not np.isfinite(times.seconds).all():
        return times
    for column in counters:
        elapsed_s = (column.values - column.values[0]) * TIME_UNITS[time_unit(column) or "s"]
        seconds = times.seconds[0] + elapsed_s
        apart_s = (seconds - times.seconds + DAY_S / 2) % DAY_S - DAY_S / 2
        if _rises(column) and (abs(apart_s) <= 61.0).all():
            return replace(times, seconds=seconds)
    return times
