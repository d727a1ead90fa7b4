"""Finds the table of readings in a grid, between its preamble and its footer."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import chain, pairwise

from ..cells.grid import BareNumbers, Grid, quote
from ..cells.kinds import EMPTY, NUMBER, STAMP, TEXT, Kinds, count_values, data_score
from ..columns.names import names_time, unique
from ..columns.units import split_unit
from ..delimited.splitting import SPACES
from .damage import mend_rows
from .header import Header, find_header


@dataclass(frozen=True)
class TextColumn:
    """One column of a table, still as text."""

    name: str
    unit: str
    named: bool
    cells: Sequence[str]
    kinds: str  # one letter a cell
    bare: BareNumbers | None = None

    @property
    def holds_stamps(self) -> bool:
        count = self.kinds.count
        return STAMP in self.kinds and count(STAMP) > max(count(NUMBER), count(TEXT))


@dataclass(frozen=True)
class LogTable:
    """The rows of readings in a grid, as columns of text."""

    grid: Grid
    rows: Sequence[int]  # where each row of the fields is in the grid
    fields: list[TextColumn]

    @property
    def has_time(self) -> bool:
        return any(f.holds_stamps or names_time(f.name, f.unit) for f in self.fields)


@dataclass
class _Block:
    header: Header | None
    runs: list[range] = field(default_factory=list)  # unbroken stretches of rows
    skipped: list[int] = field(default_factory=list)

    @cached_property
    def rows(self) -> Sequence[int]:
        """Once all the runs are known."""
        return self.runs[0] if len(self.runs) == 1 else list(chain.from_iterable(self.runs))


def find_table(grid: Grid) -> LogTable | None:
    """The grid's main table, or None if it has no rows of numbers."""
    judge = Kinds()
    kinds = grid.row_kinds(judge)
    counts = Counter(kinds)
    usual = max(counts, key=lambda row: counts[row] * data_score(row), default="")
    if not count_values(usual):
        return None
    blocks = _find_blocks(grid, kinds, usual)
    main = max(reversed(blocks), key=lambda block: (_has_time(block), len(block.rows)))
    longest = max(blocks, key=lambda block: len(block.rows))
    if len(main.rows) * 10 < len(longest.rows):
        main = longest
    for block in blocks:
        if block is not main and (len(block.rows) > 1 or block.rows[0] > main.rows[0]):
            grid.warn(
                f"a table of {len(block.rows)} rows with other columns is left out", block.rows[0]
            )
    if main.skipped:
        first = main.skipped[0]
        text = quote(" ".join(grid.rows[first]))
        grid.warn(f"{text} is not a row of readings and is left out", first, len(main.skipped))
    if len(main.rows) > len(kinds) / 2 + 1000:  # the rest are quicker to count
        counts -= Counter(kinds[row] for row in _other_rows(main, len(kinds)))
    else:
        counts = Counter(kinds[row] for row in main.rows)
    names, units = _align(grid, kinds, counts, main)
    rows = mend_rows(grid, kinds, counts, main.rows, len(names))
    if not rows:
        return None
    columns = grid.columns(rows, judge)
    names, units = ((row + [""] * len(columns))[: len(columns)] for row in (names, units))
    labels = unique([name or f"Column {n}" for n, name in enumerate(names, start=1)])
    fields = [
        TextColumn(label, split_unit(name)[1] or unit, bool(name), *cells)
        for label, name, unit, cells in zip(labels, names, units, columns, strict=True)
    ]
    return LogTable(grid, rows, fields)


def _other_rows(block: _Block, count: int) -> Iterator[int]:
    runs = [range(0), *block.runs, range(count, count)]
    return (row for one, then in pairwise(runs) for row in range(one.stop, then.start))


def _has_time(block: _Block) -> bool:
    return block.header is not None and block.header.has_time


def _find_blocks(grid: Grid, kinds: list[str], usual: str) -> list[_Block]:
    """Rows like the `usual` one, grouped by the header above them."""
    places = [n for n, kind in enumerate(usual) if kind in (NUMBER, STAMP)]
    anchor = usual.index(STAMP) if STAMP in usual else places[0]

    @cache
    def is_data(row: str) -> bool:
        found = "".join(row[n : n + 1] or EMPTY for n in places)
        leading = found[: places.index(anchor) + 1]
        if TEXT in leading:
            return False
        if leading[-1] == usual[anchor]:
            return True
        return count_values(found) >= len(places) / 2 and found.count(TEXT) <= len(places) / 4

    first = next(row for row, its_kinds in enumerate(kinds) if is_data(its_kinds))
    if kinds[first][anchor : anchor + 1] == EMPTY and _counts_up(grid.rows[first]):
        kinds[first] = kinds[first].replace(NUMBER, TEXT)  # channel numbers serve as names

    blocks: dict[tuple[str, ...], _Block] = {}
    block = None
    end = 0

    def filled(start: int, stop: int) -> list[int]:
        return [row for row in range(start, stop) if kinds[row].strip(EMPTY)]

    for run in re.finditer(b"\x01+", bytes(map(is_data, kinds))):
        row = run.start()
        above = filled(end, run.start())
        end = run.end()
        if block is None or above:
            header = find_header(grid, kinds, above, places)
            if block is None or _starts_anew(header, block, kinds, len(places)):
                key = (*filter(None, header.names), *filter(None, header.units)) if header else ()
                repeated = [b for b in blocks.values() if _repeats(header, b.header)]
                block = repeated[0] if repeated else blocks.setdefault(key, _Block(header))
                above = [n for n in above if header and n > header.row and NUMBER in kinds[n]]
                if len(blocks) > 100:
                    raise grid.fault("the columns keep changing: this is not one table", row)
            block.skipped += above
        block.runs.append(range(row, end))
    if block is not None:
        above = filled(end, len(kinds))
        block.skipped += [row for row in above if count_values(kinds[row]) >= len(places) / 2]
        if grid.open_ended and above[-1:] == [len(kinds) - 1] and grid.rows[-1][0][:1].isdigit():
            block.skipped += [] if above[-1] in block.skipped else above[-1:]
    return list(blocks.values())


def _counts_up(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if re.fullmatch(r" *[0-9]{1,4} *", cell)]
    return 2 * sum(b == a + 1 for a, b in pairwise(numbers)) >= max(len(numbers), 1)


def _starts_anew(header: Header | None, block: _Block, kinds: list[str], values: int) -> bool:
    """Tells a new header from a remark or a row of averages among the data."""
    if header is None:
        return False
    if _repeats(header, block.header):
        return True
    names = kinds[header.row].count(TEXT)
    if header.has_time:
        return names > 1 or not _has_time(block)
    is_short = sum(map(len, block.runs[:100])) < 100
    return not _has_time(block) and is_short and names >= values - 1


def _repeats(header: Header | None, earlier: Header | None) -> bool:
    if header is None or earlier is None:
        return False
    return header.names == earlier.names and header.units in ([], earlier.units)


def _align(
    grid: Grid, kinds: list[str], counts: Counter[str], block: _Block
) -> tuple[list[str], list[str]]:
    """The names and units, once it is sure that each stands above its own column."""
    if block.header is None:
        return [], []
    names = block.header.names
    units = block.header.units
    widths = Counter[int]()
    for its_kinds, count in counts.items():
        widths[len(its_kinds.rstrip(EMPTY))] += count
    width = widths.most_common(1)[0][0]
    first = next(row for row in block.rows if len(kinds[row].rstrip(EMPTY)) == width)
    if grid.is_sheet or len(names) == width or (len(names) > width and grid.separator != SPACES):
        return names, units
    cells = grid.rows[first]
    is_counted = all(
        grid.rows[row][0].strip() == str(n) for n, row in enumerate(block.rows[:1000], 1)
    )
    if len(names) == width - 1 and (
        kinds[first][:2] == 2 * STAMP or (is_counted and "." in "".join(cells))
    ):
        return ["", *names], ["", *units]  # one name for date and clock, or none for row numbers
    cause = f"{width} cells, but the header has {len(names)} names"
    if grid.separator == SPACES:
        raise grid.fault(f"{cause}. Save the file with tabs or commas between the cells", first)
    numbers = [cell for cell, kind in zip(cells, kinds[first], strict=True) if kind == NUMBER]
    has_no_marks = not re.search("[.,]", "".join(numbers))
    if grid.separator == "," and kinds[first][width - 1] == NUMBER and has_no_marks:
        raise grid.fault(
            f"{cause}. If commas are both separator and decimal mark, "
            "save the file with semicolons between the cells",
            first,
        )
    if NUMBER in kinds[first][len(names) :]:
        grid.warn(f"{cause}. The names are given to the first columns", first)
    return names, units
