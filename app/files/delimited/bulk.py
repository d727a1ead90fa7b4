"""A long text file's cells, held in blocks of arrays.

Only the storage differs from a plain `Grid`: the same code finds the table and its times.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from ..cells.grid import BareNumbers, Cells, Grid, check_size
from ..cells.kinds import Kinds
from ..model import Floats
from .blocks import MarkedBlock
from .cell_arrays import (
    COMMA,
    OTHER_NUMBER,
    POINT,
    AnyBlock,
    CellForms,
    EvenBlock,
    Indices,
    numbers,
)

_Block = AnyBlock | EvenBlock


def _locate(firsts: Indices, row: int) -> tuple[int, int]:
    """The part that a row lies in, and its place there."""
    row = range(firsts[-1])[row]
    part = int(np.searchsorted(firsts, row, side="right")) - 1
    return part, row - firsts[part]


class _Rows(Sequence[list[str]]):
    def __init__(self, blocks: list[_Block]) -> None:
        self.blocks = blocks
        self.firsts = np.cumsum([0, *(len(block.widths) for block in blocks)])

    def __len__(self) -> int:
        return int(self.firsts[-1])

    def __getitem__(self, row: Any) -> Any:
        part, row = _locate(self.firsts, row)
        return self.blocks[part].row(row)


class _Texts(Sequence[str]):
    """A column's cells, which become Python's strings only if someone needs them."""

    def __init__(self, parts: list[tuple[_Block, Indices]], column: int) -> None:
        self._parts = parts
        self._column = column
        self._firsts = np.cumsum([0, *(len(rows) for _, rows in parts)])

    def __len__(self) -> int:
        return int(self._firsts[-1])

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.texts(rows, self._column) for block, rows in self._parts)

    def __getitem__(self, row: Any) -> Any:
        part, row = _locate(self._firsts, row)
        block, rows = self._parts[part]
        return block.texts(rows[row : row + 1], self._column)[0]


class BulkGrid(Grid):
    """A grid whose cells are held in arrays."""

    def fill(self, pieces: Iterable[MarkedBlock], max_rows: int) -> None:
        forms = CellForms()
        blocks = list[_Block]()
        lines = []
        pattern = None
        self._values = list[Floats]()
        count = 0
        for marked in pieces:
            block = None
            its_lines = marked.lines
            if pattern and marked.is_filled is not None:
                with suppress(ValueError):
                    block = EvenBlock(marked, forms, pattern)
                    its_lines = its_lines[marked.is_filled]
            if block is None:
                block = AnyBlock(marked.text, marked.separator, forms)
            first = count
            count += len(its_lines)
            width = int(block.widths.max())
            widest = max(width, len(self._values))
            check_size(self.source, 0, widest, widest * count)
            self._values += [np.empty(max_rows) for _ in range(len(self._values), width)]
            block.move_values([column[first:count] for column in self._values[:width]])
            blocks.append(block)
            lines.append(its_lines)
            pattern = block.pattern() if isinstance(block, AnyBlock) else pattern
        self.rows = self._rows = _Rows(blocks)
        self.lines = np.concatenate(lines)

    def row_kinds(self, judge: Kinds) -> list[str]:
        known = dict[str, str]()
        kinds = list[str]()
        for block in self._rows.blocks:
            rows = block.row_kinds().dictionary_encode()
            distinct = [known.setdefault(row, row) for row in rows.dictionary.to_pylist()]
            kinds += np.array(distinct, object).take(numbers(rows.indices, np.int32)).tolist()
        return kinds

    def drop_last_cell(self) -> None:
        widths = self._rows.blocks[-1].widths
        widths[-1] -= 1
        self._values[widths[-1]][len(self._rows) - 1] = np.nan

    def columns(self, rows: Sequence[int], judge: Kinds) -> list[Cells]:
        wanted = np.arange(rows.start, rows.stop) if isinstance(rows, range) else np.array(rows)
        firsts = self._rows.firsts
        cuts = np.searchsorted(wanted, firsts)
        parts = [
            (block, wanted[cuts[n] : cuts[n + 1]] - firsts[n])
            for n, block in enumerate(self._rows.blocks)
            if cuts[n] < cuts[n + 1]
        ]
        width = max(int(block.widths[its_rows].max()) for block, its_rows in parts)
        for n, block in enumerate(self._rows.blocks):
            for column in self._values[int(block.widths.max()) : width]:
                column[firsts[n] : firsts[n + 1]] = np.nan
        chosen = slice(rows.start, rows.stop) if isinstance(rows, range) else wanted
        values = self._values[:width][::-1]
        del self._values  # each is freed as soon as its rows are taken
        return [_cells(parts, column, values.pop()[chosen]) for column in range(width)]


def _cells(parts: list[tuple[_Block, Indices]], column: int, values: Floats) -> Cells:
    kinds, bits = zip(*(block.column(rows, column) for block, rows in parts), strict=True)
    seen = np.bitwise_or.reduce(bits)
    bare = None
    if seen and not (seen & OTHER_NUMBER or (seen & POINT and seen & COMMA)):
        bare = BareNumbers(values, "point" if seen & POINT else "comma" if seen & COMMA else None)
    return Cells(_Texts(parts, column), np.concatenate(kinds).tobytes().decode(), bare)
