"""Decides which number of a date is the day, from the dates around it."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from ..cells.grid import quote
from ..cells.stamps import Date
from ..model import DAY_S, Floats
from ..tables.table import LogTable
from .stamp_columns import Stamps

ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH = date(1970, 1, 1)
_ACROSS_MIDNIGHT_S = 6 * 3600.0


@dataclass(frozen=True)
class Days:
    """Each row's date, in days from 1970. NaN is a date that does not exist."""

    days: Floats
    order: str | None = None  # if the dates are of the open kind
    swap_days: float | None = None  # set if `order` is a guess: what the other order would add


def read_days(
    table: LogTable,
    dates: Stamps,
    clock_s: Floats,
    given: str | None,
    likely: str,
) -> Days:
    """Each row's date, in the user's `given` order. `likely` serves where any order would do."""
    starts = list[int]()
    distinct = list[Date]()
    cells = dates.field.cells
    for row, stamp in zip(dates.starts.tolist(), dates.runs, strict=True):
        if stamp and stamp.date and (not distinct or stamp.date != distinct[-1]):
            starts.append(row)
            distinct.append(stamp.date)
    if not distinct:
        return Days(np.full(len(cells), np.nan))
    distinct = _as_typed(distinct)
    read = {
        order: np.array([day_number(found, order) for found in distinct]) for order in ORDER_NAMES
    }
    dmy = read["dmy"]
    mdy = read["mdy"]
    exists = ~np.isnan(dmy) | ~np.isnan(mdy)

    def spread(days: Floats, order: str | None = None, swap_days: float | None = None) -> Days:
        run = np.searchsorted(starts, np.arange(len(cells)), side="right") - 1
        return Days(np.where(run >= 0, days[run], np.nan), order, swap_days)

    def midnights(days: Floats) -> int:
        """How often the log runs on from one date into the next."""
        rows = np.array(starts[1:], dtype=int)
        steps_s = np.diff(days) * DAY_S + clock_s[rows] - clock_s[rows - 1]
        return int(np.sum((abs(steps_s) < _ACROSS_MIDNIGHT_S) & (np.diff(days) != 0)))

    if given is None and midnights(read["ymd"]) > max(midnights(dmy), midnights(mdy)):
        return spread(read["ymd"])
    if np.array_equal(dmy, mdy, equal_nan=True):
        return spread(dmy)
    possible = [order for order in ("dmy", "mdy") if not np.isnan(read[order][exists]).any()]
    fitting = [order for order in possible if _is_monotonic(read[order][exists])]
    if given in possible:
        return spread(read[given], given)
    if given is None and len(fitting) == 2:
        swaps = np.unique((mdy - dmy)[exists])
        if len(swaps) == 1:
            return spread(read[likely], likely, float(swaps[0] if likely == "dmy" else -swaps[0]))
        if midnights(dmy) != midnights(mdy):
            fitting = [max(fitting, key=lambda order: midnights(read[order]))]
    ticks_s = (np.diff(clock_s) + DAY_S / 2) % DAY_S - DAY_S / 2
    is_newest_first = np.sum(ticks_s < 0) > np.sum(ticks_s > 0)
    overnight = np.diff(clock_s, prepend=0.0)[starts] < _ACROSS_MIDNIGHT_S - DAY_S
    mixed = np.full(len(distinct), np.nan)
    mixed[exists] = _mixed(np.stack([dmy, mdy], axis=1)[exists], overnight[exists])
    can_mix = not is_newest_first and not np.isnan(mixed).all()
    if given:
        days = np.where(np.isnan(read[given]), np.fmin(dmy, mdy), read[given])
    elif (
        len(fitting) < 2
        and can_mix
        and not any(
            _is_rising(read[order][exists]) and midnights(read[order]) >= midnights(mixed)
            for order in fitting
        )
    ):
        days = mixed
    elif len(fitting or possible) == 1:
        (order,) = fitting or possible
        return spread(read[order], order)
    else:
        row = starts[int(np.argmax(exists & (dmy != mdy)))]
        raise table.grid.fault(
            f"{quote(cells[row])} can be day first or month first, which changes the time "
            "between the rows. Give --date-order dmy or --date-order mdy",
            table.rows[row],
        )
    telling = np.flatnonzero(exists & (dmy != mdy))
    is_dmy = days[telling] == dmy[telling]
    n = int(telling[np.argmax(is_dmy != is_dmy[0])])
    shown = f"{quote(cells[starts[n]])} is read as {_EPOCH + timedelta(days[n])}"
    table.grid.warn(f"day and month change places: {shown}", table.rows[starts[n]])
    return spread(days)


def _as_typed(dates: list[Date]) -> list[Date]:
    """A spreadsheet that expects the other order turns days 1 to 12 into wrong dates and leaves
    the rest as text. This opens those dates to either order again."""
    typed = [found for found in dates if found.form == "open"]
    converted = [found for found in dates if found.form == "ymd"]
    if not typed or any(max(d[:2]) <= 12 for d in typed) or any(d.third > 12 for d in converted):
        return dates
    return [Date(d.second, d.third, d.first, "open") if d.form == "ymd" else d for d in dates]


def day_number(found: Date, order: str) -> float:
    """Days from 1970, with an open date read in `order`. NaN if there is no such date."""
    first, second, third, form = found
    if form != "open" and not (order == "ymd" and third < 100):
        order = form
    year, month, day = {
        "dmy": (third, second, first),
        "mdy": (third, first, second),
        "ymd": (first, second, third),
    }[order]
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return float((date(year, month, day) - _EPOCH).days) if 1899 <= year < 2200 else np.nan
    except ValueError:
        return np.nan


def _is_rising(days: Floats) -> bool:
    return bool((np.diff(days) >= 0).all())


def _is_monotonic(days: Floats) -> bool:
    return _is_rising(days) or _is_rising(days[::-1])


def _mixed(choices: Floats, overnight: NDArray[np.bool_]) -> Floats | float:
    """One of the two readings of each date so that they rise, or NaN if there is no such choice.

    The best has one day for each midnight, then the fewest changes of order, then the least span.
    """
    if len(choices) > 2000:
        return np.nan
    ways = {n: (0, 0, [day]) for n, day in enumerate(choices[0].tolist()) if not np.isnan(day)}

    def cost(way: tuple[int, int, list[float]]) -> tuple[float, ...]:
        return way[0], way[1], way[2][-1] - way[2][0]

    for pair, is_next_day in zip(choices[1:].tolist(), overnight[1:].tolist(), strict=True):
        extended = {
            n: [
                (leaps + (is_next_day and day != days[-1] + 1), changes + (n != last), [*days, day])
                for last, (leaps, changes, days) in ways.items()
                if day >= days[-1]
            ]
            for n, day in enumerate(pair)
        }
        ways = {n: min(found, key=cost) for n, found in extended.items() if found}
    return np.array(min(ways.values(), key=cost)[2]) if ways else np.nan
