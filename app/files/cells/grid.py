"""Rows of text cells: the form in which text files and worksheets meet."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..model import Floats
from .kinds import Kinds

MAX_COLUMNS = 2000
MAX_ROWS = 20_000_000
MAX_CELLS = 150_000_000
MAX_LINE = 100_000
MAX_LINES_A_ROW = 10


class BareNumbers(NamedTuple):
    """A column that holds plain numbers and no more than one decimal mark."""

    values: Floats
    mark: str | None


class Cells(NamedTuple):
    """The cells of one column."""

    texts: Sequence[str]
    kinds: str  # one letter a cell
    bare: BareNumbers | None = None  # if the values are already known


@dataclass
class Grid:
    """Rows of cells. `rows[n]` starts on the line or worksheet row `lines[n]`, counted from 1."""

    source: str  # the file, and the sheet if it has any
    rows: Sequence[list[str]]
    lines: Sequence[int] | NDArray[np.intp]
    separator: str | None = None  # None for a worksheet
    open_ended: bool = False  # the last row has no line break
    warnings: list[str] = field(default_factory=list)

    @property
    def is_sheet(self) -> bool:
        return self.separator is None

    def row_kinds(self, judge: Kinds) -> list[str]:
        return [judge.of(row) for row in self.rows]

    def columns(self, rows: Sequence[int], judge: Kinds) -> list[Cells]:
        columns = zip_longest(*(self.rows[row] for row in rows), fillvalue="")
        return [Cells(cells, judge.of(cells)) for cells in columns]

    def drop_last_cell(self) -> None:
        self.rows[-1].pop()

    def place(self, row: int | None) -> str:
        if row is None:
            return self.source
        return f"{self.source}, {'row' if self.is_sheet else 'line'} {self.lines[row]}"

    def fault(self, text: str, row: int | None = None) -> InputError:
        """An error that names the file and the row."""
        return InputError(f"{self.place(row)}: {text}")

    def warn(self, text: str, row: int | None = None, count: int = 1) -> None:
        more = f" (and {count - 1} more)" if count > 1 else ""
        self.warnings.append(f"{self.place(row)}{more}: {text}")


def check_size(
    source: str, rows: int, columns: int, cells: int, max_cells: int = MAX_CELLS
) -> None:
    """Refuses a table that is too large to read."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, max_cells, "cells"),
    ):
        if count > limit:
            raise InputError(f"{source}: too large: {count:,} {what}, and the limit is {limit:,}")


def too_long(source: str, line: int) -> InputError:
    """The error for a line that is too long to be a row."""
    limit = f"the limit is {MAX_LINE:,} characters"
    return InputError(f"{source}, line {line}: too long for a row of a log: {limit}")


def quote(text: str) -> str:
    """A cell, fit for a one-line message."""
    shown = "".join(c if c.isprintable() else " " for c in text.strip()[:61])
    return f'"{shown[:60]}…"' if len(shown) > 60 else f'"{shown}"'
