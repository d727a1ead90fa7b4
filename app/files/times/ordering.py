"""Puts rows in the order of time: midnight, summer time, restarts and stray stamps."""

import numpy as np
from numpy.typing import NDArray

from ..cells.grid import quote
from ..model import DAY_S, Floats
from ..tables.table import LogTable
from .clocks import DATED, ELAPSED, Times, median_step

_HOUR_S = 3600.0
MAX_S = 10 * 365 * DAY_S
_RESTART = "the time starts again; the rows are taken to follow straight on"
Rows = NDArray[np.intp]


def put_in_order(table: LogTable, times: Times) -> tuple[Rows, Floats]:
    """The table's rows that have a time, in order, and those times."""

    def warn(text: str, rows: Rows) -> None:
        if len(rows):
            table.grid.warn(text, table.rows[rows[0]], len(rows))

    rows = np.flatnonzero(np.isfinite(times.seconds))
    lacking = np.flatnonzero(~np.isfinite(times.seconds))
    if len(lacking) > len(rows):
        cause = f"most rows have no readable time in {quote(times.name)}"
        raise table.grid.fault(f"{cause}. Give --time or --interval", table.rows[lacking[0]])
    warn(f"the row has no readable time in {quote(times.name)} and is left out", lacking)
    seconds = times.seconds[rows]
    steps = np.diff(seconds)
    if times.wraps_s:
        steps = (steps + times.wraps_s / 2) % times.wraps_s - times.wraps_s / 2
    if np.sum(steps < 0) > max(4 * np.sum(steps > 0), 1):
        rows = rows[::-1]
        seconds = seconds[::-1]
        table.grid.warn("the newest row comes first, so the rows are read from the bottom up")
    step_s = median_step(seconds)
    slack_s = 10 * step_s if times.kind == ELAPSED else max(min(10 * step_s, 600.0), 5.0)

    strays = _strays(seconds, slack_s, times.wraps_s is None)
    warn("the row's time does not fit between its neighbours, so it is left out", rows[strays])
    rows = rows[~strays]
    seconds = seconds[~strays]

    shifts = np.zeros(len(rows))
    causes = dict[str, list[int]]()
    for n in (np.flatnonzero(np.diff(seconds) < 0) + 1).tolist():
        shifts[n], cause = _explain(times, seconds, n, step_s, slack_s)
        causes.setdefault(cause, []).append(n)
    seconds = seconds + np.cumsum(shifts)
    for cause, where in causes.items():
        if cause:
            warn(cause, rows[where])

    backs = np.flatnonzero(np.diff(seconds) < 0) + 1
    order = np.argsort(seconds, kind="stable")
    far = backs[seconds[backs - 1] - seconds[backs] > slack_s]
    # Whole pieces in the wrong order can be sorted. Pieces that overlap cannot.
    overlaps = np.sum(np.diff(order) != 1) > 3 * len(backs)
    if len(far) and (overlaps or times.kind != DATED):
        back_s = seconds[far[0] - 1] - seconds[far[0]]
        raise table.grid.fault(
            f"{quote(times.name)} goes back by {back_s:.6g} s. "
            "Split the file here, or give --time or --interval",
            table.rows[int(rows[far[0]])],
        )
    warn("the time goes back, so the rows are sorted by time", rows[backs])
    rows = rows[order]
    seconds = seconds[order]
    if seconds[-1] - seconds[0] > MAX_S:
        raise table.grid.fault(
            f"{quote(times.name)} spans more than ten years. Check this row, or give --time-unit",
            table.rows[rows[int(np.argmax(np.diff(seconds))) + 1]],
        )
    if len(rows) > 2 and seconds[-1] == seconds[0]:
        raise table.grid.fault(f"{quote(times.name)} never changes. Give --time or --interval")
    return rows, seconds


def _strays(seconds: Floats, slack_s: float, at_ends: bool) -> NDArray[np.bool_]:
    """Single rows far from two neighbours that agree with each other."""
    strays = np.zeros(len(seconds), dtype=bool)
    before = seconds[:-2]
    own = seconds[1:-1]
    after = seconds[2:]
    agree = (before <= after) & (after - before <= slack_s)
    strays[1:-1] = agree & ((own < before - slack_s) | (own > after + slack_s))
    if at_ends and len(seconds) > 3:
        strays[0] = seconds[0] > seconds[2] + slack_s and seconds[1] <= seconds[2]
        strays[-1] = seconds[-1] < seconds[-3] - slack_s and seconds[-3] <= seconds[-2]
    return strays


def _explain(
    times: Times, seconds: Floats, n: int, step_s: float, slack_s: float
) -> tuple[float, str]:
    """What to add from row `n` on, where the time goes back, and the warning for it."""
    before = seconds[n - 1]
    now = seconds[n]
    back_s = before - now
    if times.kind == ELAPSED:
        runs_on = n + 1 < len(seconds) and seconds[n + 1] < before
        if now <= seconds[0] + step_s and runs_on and back_s > 2 * step_s:
            return back_s + step_s, _RESTART
        return 0.0, ""
    if times.wraps_s == _HOUR_S:
        return (_HOUR_S if back_s > slack_s else 0.0), ""
    hour_before = before % DAY_S // _HOUR_S
    hour_now = now % DAY_S // _HOUR_S
    if 0 <= _HOUR_S - back_s <= slack_s and 1 <= hour_now <= 3 and times.utc_offset_s is None:
        return _HOUR_S, "the clock goes back an hour, which is taken as the end of summer time"
    if times.wraps_s is None:
        return 0.0, ""
    if hour_before == 12 and hour_now == 1 and 12 * _HOUR_S - back_s <= slack_s:
        return 12 * _HOUR_S, "the clock goes from 12 to 1 and is taken as a 12-hour clock"
    if DAY_S - back_s <= max(slack_s, 2 * step_s, _HOUR_S):
        return DAY_S, ""
    if now <= step_s and seconds[0] <= step_s and back_s > 2 * step_s:
        return back_s + step_s, _RESTART
    if back_s > _HOUR_S:
        return DAY_S, "the clock goes back and the file has no dates: taken as the next day"
    return 0.0, ""
