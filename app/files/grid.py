"""Rows of text cells: the form in which text files and worksheets meet."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..errors import InputError

MOST_COLUMNS = 2000
MOST_ROWS = 2_000_000
MOST_CELLS = 20_000_000


@dataclass
class Grid:
    """`lines[n]` is the line or worksheet row, from 1, on which `rows[n]` starts."""

    source: str  # the file, and the sheet if it has any
    rows: list[list[str]]
    lines: Sequence[int]
    separator: str | None = None  # None for a worksheet
    open_ended: bool = False  # the last row has no line break
    warnings: list[str] = field(default_factory=list)

    @property
    def is_sheet(self) -> bool:
        return self.separator is None

    def place(self, row: int | None) -> str:
        if row is None:
            return self.source
        return f"{self.source}, {'row' if self.is_sheet else 'line'} {self.lines[row]}"

    def fault(self, text: str, row: int | None = None) -> InputError:
        return InputError(f"{self.place(row)}: {text}")

    def warn(self, text: str, row: int | None = None, count: int = 1) -> None:
        more = f" (and {count - 1} more)" if count > 1 else ""
        self.warnings.append(f"{self.place(row)}{more}: {text}")


def check_size(source: str, rows: int, columns: int, cells: int) -> None:
    for count, most, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (cells, MOST_CELLS, "cells"),
    ):
        if count > most:
            raise InputError(f"{source}: too large: {count:,} {what}, and the limit is {most:,}")


def quote(text: str) -> str:
    """A cell, fit for a one-line message."""
    shown = "".join(c if c.isprintable() else " " for c in text.strip()[:61])
    return f'"{shown[:60]}…"' if len(shown) > 60 else f'"{shown}"'
