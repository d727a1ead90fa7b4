"""Finds the names and units among the rows above the data."""

from collections import Counter
from dataclasses import dataclass

from ..cells.grid import Grid
from ..cells.kinds import EMPTY, NUMBER, STAMP, TEXT
from ..columns.names import names_time
from ..columns.units import known_unit, split_unit, unit_in_cell

_MAX_HEADER_ROWS = 6
_MAX_PREAMBLE_ROWS = 100
_UNIT_LABELS = {"unit", "units", "einheit", "einheiten", "unité", "unidad", "単位", "单位"}


@dataclass(frozen=True)
class Header:
    """The columns' names and units, and the row that holds the names."""

    row: int
    names: list[str]
    units: list[str]

    @property
    def has_time(self) -> bool:
        return any(map(names_time, self.names))


def find_header(grid: Grid, kinds: list[str], above: list[int], places: list[int]) -> Header | None:
    """The header among the rows `above` some data, which has values in the columns `places`."""
    cells = {
        row: {n: grid.rows[row][n].strip() for n in places if kinds[row][n : n + 1].strip(EMPTY)}
        for row in above[-_MAX_PREAMBLE_ROWS:]
    }
    wide = [
        row
        for row, filled in cells.items()
        if TEXT in kinds[row] and STAMP not in kinds[row] and len(filled) >= min(len(places) / 2, 2)
    ][-_MAX_HEADER_ROWS:]
    if not wide:
        return None
    merits = {
        row: _merit(list(cells[row].values()), kinds[row], len(places)) - 0.02 * distance
        for distance, row in enumerate(reversed(wide))
    }
    row = max(merits, key=merits.__getitem__)
    lower = cells.get(row + 1, {})
    if row + 1 in wide and lower.keys() - cells[row].keys() and not _is_units([*lower.values()]):
        row += 1  # the best row only names groups of columns
    names = [_tidy(cell) for cell in grid.rows[row]]
    if names[0].startswith(("# ", "% ")):
        names[0] = names[0][2:]

    known = {n: sum(bool(unit_in_cell(c)) for c in cells[n].values()) for n in cells if n > row}
    unit_rows = [n for n in known if known[n] and known[n] >= len(cells[n]) / 4] or [
        n
        for n in reversed(cells)
        if grid.rows[n][0].strip(" #:").casefold() in _UNIT_LABELS
        and len(cells[n]) > len(places) / 2
    ]
    units = [_unit(cell) for cell in grid.rows[unit_rows[0]]] if unit_rows else []
    if row - 1 in wide and row - 1 not in unit_rows and NUMBER not in kinds[row - 1]:
        return _with_groups(Header(row, names, units), grid.rows[row - 1], places)
    return Header(row, names, units)


def _is_units(cells: list[str]) -> bool:
    units = [unit_in_cell(cell) for cell in cells if unit_in_cell(cell) or not names_time(cell)]
    return any(units) and units.count(None) <= len(units) / 2


def _merit(cells: list[str], kinds: str, columns: int) -> float:
    """How much a row looks like names. Repeats and numbers look like settings instead."""
    own = [cell for cell in cells if not unit_in_cell(cell)] if _is_units(cells) else cells
    has_time = any(names_time(cell) and not unit_in_cell(cell) for cell in cells)
    is_remark = cells[0].startswith("#") and not has_time
    share = (len(own) + len(set(own)) - kinds.count(NUMBER)) / 2 / columns
    return share + (0.6 if has_time else 0.0) - (0.3 if is_remark else 0.0)


def _with_groups(header: Header, upper: list[str], places: list[int]) -> Header:
    """A cell such as "Evaporator (K)" may span the columns up to the next one. It completes
    names that are missing, repeated or mere numbers, and gives them its unit."""
    width = max(len(header.names), places[-1] + 1)
    names, units, groups = (
        (row + [""] * width)[:width] for row in (header.names, header.units, upper)
    )
    groups = [_tidy(cell) for cell in groups]
    spans = any(not groups[n] for n in places[1:]) and any(groups[n] for n in places[1:])
    counts = Counter(names)
    group = ""
    for n, name in enumerate(names):
        group = groups[n] or (group if spans and n > places[0] + 1 else "")
        stem, unit = split_unit(group)
        if not name:
            names[n] = groups[n] if n in places else ""
        elif group and (counts[name] > 1 or (spans and name.isdigit())):
            names[n] = f"{stem} {name}"
        units[n] = units[n] or (unit if spans and name else "")
    while len(names) > len(header.names) and not names[-1]:
        names.pop()
    return Header(header.row, names, units if any(units) else [])


def _tidy(name: str) -> str:
    name = name.replace("\u200b", "").strip()
    if len(name) > 1 and name[0] == name[-1] == "'":
        name = name[1:-1]
    return " ".join(part.strip() for part in name.splitlines())


def _unit(cell: str) -> str:
    unit = unit_in_cell(cell)
    if unit is not None:
        return known_unit(unit) or unit
    cell = cell.strip()
    return "" if names_time(cell) or cell.strip("#:").casefold() in _UNIT_LABELS else cell
