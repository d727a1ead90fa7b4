"""Reads one source of time, made of stamps or of numbers, as seconds."""

from dataclasses import dataclass

import numpy as np

from ..cells.grid import quote
from ..columns.names import words
from ..columns.units import TIME_UNITS, known_unit
from ..model import DAY_S, Column, Floats, ReadOptions
from ..tables.table import LogTable
from .dates import read_days
from .stamp_columns import Stamps

DATED = "dates"
CLOCK = "clock times"
ELAPSED = "elapsed time"
SPREADSHEET_1970 = 25569.0
SPREADSHEET_DAYS = (32874.0, 62093.0)  # 1990 to 2070
_UNIX_S = (6e8, 2.9e9)  # 1989 to 2061; LabVIEW's count from 1904 lies above


@dataclass(frozen=True)
class Times:
    """Each row's time, or NaN. Dated times count from 1970 on the file's own clock."""

    name: str
    seconds: Floats
    kind: str
    wraps_s: float | None = None  # a clock starts again after this long
    utc_offset_s: float | None = None
    date_order: str | None = None
    swap_s: float | None = None  # set if `date_order` is a guess: what the other order would add


def stamp_times(
    table: LogTable, clock: Stamps, dates: Stamps | None, options: ReadOptions
) -> Times:
    """The times in a column of stamps. `dates` is `clock` itself if one column holds both."""
    name = clock.field.name
    found = clock.found
    seconds = clock.clock_s
    fields = {stamp.fields for stamp in found}
    if not found:
        return Times(name, seconds, CLOCK)
    if dates is None:
        is_short = clock.each(lambda stamp: stamp.fields == "??", False)
        ends = (found[0].fields, found[-1].fields)
        if "??" in fields and "hms" not in fields and _is_minutes(table, clock, seconds, options):
            seconds = np.where(is_short, seconds / 60, seconds)
            fields = {"ms"}
        elif ends == ("??", "hms") and seconds[is_short].max() >= DAY_S:
            # A stopwatch shows the hours only once there are some.
            seconds = np.where(is_short, seconds / 60, seconds)
        wraps_s = 3600.0 if fields == {"ms"} else DAY_S
        return Times(name, seconds, CLOCK, wraps_s if np.nanmax(seconds) <= wraps_s else None)
    likely = "mdy" if any(stamp.twelve_hour for stamp in found) else "dmy"
    days = read_days(table, dates, seconds, options.date_order, likely)
    if "ms" in fields:
        raise table.grid.fault(f"{quote(name)} has lost its hours. Give --time or --interval")
    seconds = seconds + days.days * DAY_S
    # An empty date repeats the one above; one that cannot be read does not.
    undated = np.flatnonzero(dates.each(lambda stamp: not stamp.date, True)).tolist()
    cells = list(dates.field.cells) if undated else []
    seconds[[row for row in undated if cells[row].strip()]] = np.nan
    offset_s = found[0].utc_offset_s
    if offset_s is not None:
        seconds -= clock.each(
            lambda stamp: 0.0 if stamp.utc_offset_s is None else stamp.utc_offset_s - offset_s, 0.0
        )
    swap_s = None if days.swap_days is None else days.swap_days * DAY_S
    return Times(name, seconds, DATED, None, offset_s, days.order, swap_s)


def _is_minutes(table: LogTable, clock: Stamps, as_hours_s: Floats, options: ReadOptions) -> bool:
    """Whether 12:30 means minutes and seconds."""
    label = f"{clock.field.name} {clock.field.unit}".casefold()
    if options.time_unit in ("min", "s", "h"):
        return options.time_unit != "h"
    if "h:m" in label or "m:s" in label or "min:s" in label:
        return "h:m" not in label
    if any(stamp.fields in ("ms", "hm") for stamp in clock.found):
        return any(stamp.fields == "ms" for stamp in clock.found)
    row = int(np.argmax(~np.isnan(as_hours_s)))
    cell = f"{quote(clock.field.cells[row])} in {quote(clock.field.name)}"
    if as_hours_s[row] >= 3600 and np.nanmax(as_hours_s) < DAY_S:
        table.grid.warn(f"{cell} is read as hh:mm. For mm:ss give --time-unit min", table.rows[row])
        return False
    raise table.grid.fault(
        f"{cell} can be hh:mm or mm:ss. Give --time-unit h or --time-unit min", table.rows[row]
    )


def time_unit(column: Column) -> str | None:
    """The unit that a column of numbers gives, beside its name or as a word in it."""
    units = [column.unit, *(known_unit(word) for word in words(column.name))]
    return next((unit for unit in units if unit in TIME_UNITS), None)


def number_times(table: LogTable, column: Column, given_unit: str | None) -> Times:
    """The times in a column of numbers: elapsed time, Unix time or a spreadsheet's days."""

    def read_as(guess: str) -> None:
        table.grid.warn(f"{quote(column.name)} {guess}. --time-unit changes that")

    name = column.name
    values = np.where(abs(column.values) < 1e20, column.values, np.nan)
    unit = given_unit or time_unit(column)
    finite = values[~np.isnan(values)]
    if not len(finite):
        raise table.grid.fault(f"{quote(name)} holds no times. Give --time or --interval")
    middle = float(np.median(finite))
    step = median_step(finite)
    for unix in [unit] if unit else ["s", "ms", "µs", "ns"]:
        if _UNIX_S[0] < middle * TIME_UNITS[unix] < _UNIX_S[1] and TIME_UNITS[unix] <= 1:
            return Times(name, values * TIME_UNITS[unix], DATED, utc_offset_s=0.0)
    # A step of seconds is an odd fraction of a day; a logger's own steps are round.
    is_odd = 0 < step < 0.05 and abs(float(f"{step:.2g}") / step - 1) > 1e-4
    if SPREADSHEET_DAYS[0] < middle < SPREADSHEET_DAYS[1]:
        is_date = unit is None and (step < 1e-3 or is_odd or "date" in name.casefold())
        if is_date:
            read_as("is read as spreadsheet days")
        if unit == "d" or is_date:
            return Times(name, np.round((values - SPREADSHEET_1970) * DAY_S, 3), DATED)
    if unit is None and is_odd and step < 1e-3 and finite.max() < 2 and _is_whole(step * DAY_S):
        read_as("is read as fractions of a day")
        return Times(name, np.round(values * DAY_S, 3), CLOCK, DAY_S)
    if unit is None and column.unit and column.unit not in ("TS", "-"):
        cause = f"{quote(name)} is in {quote(column.unit)}, which is not a known unit of time"
        raise table.grid.fault(f"{cause}. Give --time-unit")
    if unit is None:
        read_as("has no unit and is read as seconds")
    return Times(name, values * TIME_UNITS[unit or "s"], ELAPSED)


def median_step(seconds: Floats) -> float:
    """The median size of the steps that are not zero, in either direction; 0 if there is none."""
    steps = abs(np.diff(seconds))
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else 0.0


def _is_whole(number: float) -> bool:
    return round(number) > 0 and abs(number - round(number)) < 0.01
