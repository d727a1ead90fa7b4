"""Readings with one column of time: a whole file, or one group of a file that has several."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..cells.grid import quote
from ..cells.kinds import TEXT
from ..model import DAY_S, Column, Floats, Log, ReadOptions, as_datetime
from ..tables.numbers import without_codes
from ..tables.table import LogTable
from ..times.clocks import DATED, ELAPSED, Times
from ..times.dates import ORDER_NAMES
from ..times.ordering import put_in_order
from ..times.row_times import RowTimes, find_row_times

_CHANNEL = re.compile(r"(channel|sensor|variable|kanal)[ _]?(id|name)?", re.IGNORECASE)


@dataclass(frozen=True)
class Piece:
    """A file's readings, still on its own clock."""

    path: Path
    times: Times
    columns: tuple[Column, ...]
    warnings: tuple[str, ...]
    part: str = ""  # which of a file's groups, if it has several
    exact_s: Floats | None = None  # from the first row, where a date would cost precision

    def starting_at(self, start_s: float, utc_offset_s: float | None) -> "Piece":
        """Gives a date to a piece that has elapsed time."""
        exact_s = self.times.seconds - self.times.seconds[0]
        times = Times(self.times.name, start_s + exact_s, DATED, utc_offset_s=utc_offset_s)
        return replace(self, times=times, exact_s=exact_s)

    def log(self, zero_s: float) -> Log:
        """The piece as a log, with its time counted from `zero_s` on its own clock."""
        times = self.times
        start = None
        warnings = self.warnings
        if times.kind == DATED:
            start = as_datetime(float(times.seconds[0]), times.utc_offset_s)
        if start and times.swap_s and times.date_order:
            guess = f"the date is read {ORDER_NAMES[times.date_order]}, as {start.date()}"
            warnings += (f"{self.path}: {guess}. --date-order changes that",)
        # Seconds since 1970 are good to a microsecond, and no further.
        time_s = np.round(times.seconds - zero_s, 6 if times.kind == DATED else 9)
        if self.exact_s is not None:
            time_s = time_s[0] + self.exact_s
        clock_s = None if times.kind == ELAPSED else float(times.seconds[0] % DAY_S)
        return Log(self.path, time_s, start, self.columns, warnings, clock_s)


def piece_of(
    path: Path,
    table: LogTable,
    numeric: dict[str, Column],
    options: ReadOptions,
    times: Times | None = None,
) -> Piece:
    """A table's readings in order of time. The options can overrule the format's own `times`."""
    with np.errstate(invalid="ignore", over="ignore"):  # cells such as 1e999
        if times is None or options.time or options.interval_s:
            timed = find_row_times(table, numeric, options)
        else:
            rows, seconds = put_in_order(table, times)
            timed = RowTimes(rows, replace(times, seconds=seconds), set())
    _refuse_one_reading_a_row(table, timed.times)
    readings = [without_codes(table, c) for c in numeric.values() if c.name not in timed.spent]
    if not readings:
        raise table.grid.fault("there is no column of readings beside the time")
    if not np.array_equal(timed.rows, np.arange(len(table.rows))):
        readings = [Column(c.name, c.unit, c.values[timed.rows]) for c in readings]
    return Piece(path, timed.times, tuple(readings), tuple(table.grid.warnings))


def _refuse_one_reading_a_row(table: LogTable, times: Times) -> None:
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
