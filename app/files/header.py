"""Finds the names and units among the rows above the data."""

from dataclasses import dataclass

from .cells import EMPTY, NUMBER, STAMP, TEXT
from .grid import Grid
from .names import names_time
from .units import known_unit, unit_in_cell

_MOST_HEADER_ROWS = 6
_UNIT_LABELS = {"unit", "units", "einheit", "einheiten", "unité", "unidad", "単位", "单位"}


@dataclass(frozen=True)
class Header:
    row: int
    names: list[str]
    units: list[str]

    @property
    def has_time(self) -> bool:
        return any(map(names_time, self.names))


def find_header(grid: Grid, kinds: list[str], above: list[int], places: list[int]) -> Header | None:
    """`above` are the rows right above some data, which has its values in the columns `places`."""

    def cells(row: int) -> list[str]:
        filled = [n for n in places if kinds[row][n : n + 1].strip(EMPTY)]
        return [grid.rows[row][n].strip() for n in filled]

    def is_units(row: int) -> bool:
        units = [
            unit_in_cell(cell) for cell in cells(row) if unit_in_cell(cell) or not names_time(cell)
        ]
        return any(units) and units.count(None) <= 0.4 * len(units)

    def merit(row: int) -> tuple[float, int]:
        names = cells(row)
        own = [name for name in names if not unit_in_cell(name)] if is_units(row) else names
        has_time = any(names_time(name) and not unit_in_cell(name) for name in names)
        # Repeated names and numbers count for less: settings and ranges look like that.
        worth = (len(own) + len(set(own)) - kinds[row].count(NUMBER)) / 2 / len(places)
        is_remark = names[0].startswith("#") and not has_time
        return worth + 0.6 * has_time - 0.3 * is_remark - 0.02 * wide[::-1].index(row), row

    wide = [
        row
        for row in above[-100:]
        if TEXT in kinds[row]
        and STAMP not in kinds[row]
        and len(cells(row)) >= min(len(places) / 2, 2)
    ][-_MOST_HEADER_ROWS:]
    if not wide:
        return None
    names_row = max(wide, key=merit)
    names = [_tidy(cell) for cell in grid.rows[names_row]]
    if names[0].startswith(("# ", "% ")):
        names[0] = names[0][2:]
    unit_rows = [row for row in above if row > names_row and is_units(row)][:1] or [
        row
        for row in above
        if row < names_row and grid.rows[row][0].strip(" #:").casefold() in _UNIT_LABELS
        if len(cells(row)) > len(places) / 2
    ]
    units = [_unit(cell) for cell in grid.rows[unit_rows[-1]]] if unit_rows else []
    return Header(names_row, names, units)


def _tidy(name: str) -> str:
    name = name.replace("\u200b", "").strip()
    if len(name) > 1 and name[0] == name[-1] == "'":
        name = name[1:-1]
    return " ".join(part.strip() for part in name.splitlines())


def _unit(cell: str) -> str:
    if (unit := unit_in_cell(cell)) is not None:
        return known_unit(unit) or unit
    cell = cell.strip()
    return "" if names_time(cell) or cell.strip("#:").casefold() in _UNIT_LABELS else cell
