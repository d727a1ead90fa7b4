"""Keeps rows that were cut off or run together from giving wrong numbers."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from ..cells.grid import Grid, quote
from ..cells.kinds import EMPTY, NUMBER, STAMP, count_values, parse_number
from ..delimited.splitting import SPACES

_RECENT_ROWS = 20


def mend_rows(
    grid: Grid, kinds: list[str], counts: Counter[str], rows: Sequence[int], named: int
) -> Sequence[int]:
    """The rows that can be trusted. `counts` tallies their kinds; the header has `named` cells."""
    if grid.is_sheet or len(rows) < 2:
        return rows

    def rows_where(test: Callable[[str], bool]) -> list[int]:
        found = set(filter(test, counts))
        return [row for row in rows if kinds[row] in found] if found else []

    widths = Counter[int]()
    for its_kinds, count in counts.items():
        widths[len(its_kinds)] += count
    width = max(widths, key=lambda count: (widths[count], count))
    usual = max((row for row in counts if len(row) == width), key=counts.__getitem__)
    needed = max(usual.rfind(NUMBER), usual.rfind(STAMP)) + 1
    short = rows_where(lambda row: len(row) < needed)
    if grid.separator != SPACES:
        # Some programs leave out empty cells at the end of a row. They do so again and again.
        is_habit = len(short) > max(2, len(rows) / 20)
        short = [
            row
            for row in short
            if (row == len(kinds) - 1 and grid.open_ended)
            or not (
                is_habit
                or len(kinds[row]) in map(len, kinds[row - 1 : row] + kinds[row + 1 : row + 2])
            )
        ]
    max_width = max(width, named)
    # A note beside the table stands apart from it; rows that ran together do not.
    long = rows_where(lambda row: count_values(row[max_width:]) > 0 and row[max_width] != EMPTY)
    for damaged, cause in ((short, "is cut off or lacks cells"), (long, "has too many cells")):
        if len(damaged) > max(2, len(rows) / 5):
            raise grid.fault(f"this row {cause}, as do {len(damaged) - 1} more", damaged[0])
        if damaged:
            grid.warn(f"the row {cause} and is left out", damaged[0], len(damaged))
    if left_out := {*short, *long}:
        rows = [row for row in rows if row not in left_out]
    if grid.open_ended and len(kinds) - 1 in rows[-1:]:
        _check_last_cell(grid, kinds, rows)
    return rows


def _check_last_cell(grid: Grid, kinds: list[str], rows: Sequence[int]) -> None:
    """Without a line break after it, "23.4" may be what is left of "23.45"."""
    last = rows[-1]
    column = len(kinds[-1]) - 1
    cell = grid.rows[last][column].strip()
    kind = kinds[last][column]
    earlier = [
        row for row in rows[-_RECENT_ROWS - 1 : -1] if kinds[row][column:][:1] in (NUMBER, STAMP)
    ]
    recent = [grid.rows[row][column].strip() for row in earlier]
    if not recent or kind == EMPTY:
        return
    if kind == NUMBER:
        longer = [len(_tail(other)) > len(_tail(cell)) for other in recent]
        is_cut = all(longer) or _lost_digits(cell, recent)
    else:
        longer = [len(other) > len(cell) for other in recent]
        is_cut = kind == STAMP and all(longer)
    if is_cut:
        grid.drop_last_cell()
        grid.warn(f"the file ends in the middle of {quote(cell)}, which is left out", last)
    elif kind == NUMBER and sum(longer) > len(longer) / 2:
        grid.warn(f"the file ends without a line break: {quote(cell)} may lack digits", last)


def _tail(number: str) -> str:
    """All that follows the whole part."""
    return re.sub(r"^[-+ ]*\d*", "", number)


def _lost_digits(cell: str, recent: list[str]) -> bool:
    """Whether the whole part or the exponent is too short to belong with the recent values."""
    now = parse_number(cell)
    before = parse_number(recent[-1])
    if re.search(r"\d[eE]", recent[-1]) and not re.search(r"\d[eE]", cell):
        return all(re.search(r"\d[eE]", other) for other in recent[-3:]) and cell != "0"
    if not (now and before and now.with_point) or _tail(cell):
        return False
    return 5 * abs(now.with_point) < abs(before.with_point or before.with_comma or 0.0)
