"""Holds a block of rows as arrays: the kind of each cell, and its value if it is a bare number."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
from numpy.typing import NDArray

from ..cells.kinds import DIGITS_TO_ONES, EMPTY, MISSING, NUMBER, Kinds
from ..model import Floats
from .blocks import MarkedBlock

_compute: Any = pyarrow.compute  # their names are made at run time
_csv: Any = pyarrow.csv
POINT, COMMA, OTHER_NUMBER, _BARE = 1, 2, 4, 8  # how a number is written, as bits
_BARE_SHAPE = re.compile(rb" *[-+]?(1+[.,]?1*|[.,]1+)([eE][-+]?1+)? *")
_COMMAS_TO_POINTS = bytes.maketrans(b",", b".")
Indices = NDArray[np.intp]
Letters = NDArray[np.uint8]


class CellForms(dict[bytes, tuple[int, int]]):
    """Remembers the kind and the bits of each shape of cell."""

    def __init__(self) -> None:
        self._judge = Kinds()

    def __missing__(self, shape: bytes) -> tuple[int, int]:
        kind = self._judge[shape]
        bits = 0
        if kind == NUMBER and _BARE_SHAPE.fullmatch(shape):
            bits = _BARE | (POINT if b"." in shape else 0) | (COMMA if b"," in shape else 0)
        elif kind == NUMBER:
            bits = OTHER_NUMBER
        self[shape] = (ord(kind), bits)
        return self[shape]

    def judge(self, content: bytes, offsets: NDArray[np.int32]) -> tuple[Letters, Letters, Floats]:
        """The kinds, bits and values of cells that lie end to end."""
        shapes = strings(content.translate(DIGITS_TO_ONES), offsets).dictionary_encode()
        table = [self[shape] for shape in shapes.dictionary.view(pa.binary()).to_pylist()]
        index = numbers(shapes.indices, np.int32)
        kinds, bits = (np.array(each, np.uint8).take(index) for each in zip(*table, strict=True))
        is_bare = bits >= _BARE
        if not is_bare.any():
            return kinds, bits, np.full(len(kinds), np.nan)
        bare = strings(content.translate(_COMMAS_TO_POINTS), offsets, is_bare)
        if b" " in content:
            bare = _compute.ascii_trim(bare, " ")
        return kinds, bits, np.where(is_bare, numbers(bare.cast(pa.float64()), np.float64), np.nan)


class Pattern(NamedTuple):
    """What the rows of one block were like, in the hope that the next are the same."""

    bare: list[bool]  # a column
    mark: int
    missing: list[str]


class AnyBlock:
    """Rows of any kind. Their cells lie end to end, and one empty cell follows the last."""

    def __init__(self, text: bytes, separator: bytes, forms: CellForms) -> None:
        codes = np.frombuffer(text, np.uint8)
        ends = np.flatnonzero((codes == ord(separator)) | (codes == 10))
        row_ends = np.flatnonzero(codes[ends] == 10) + 1
        self._starts = np.r_[0, row_ends[:-1]]
        self.widths = row_ends - self._starts
        content = text.translate(None, separator + b"\n")
        offsets = np.r_[0, ends - np.arange(len(ends)), len(content)].astype(np.int32)
        self._cells = strings(content, offsets)
        self._kinds, self._bits, self._values = forms.judge(content, offsets)

    def row_kinds(self) -> Any:
        offsets = np.r_[self._starts, len(self._kinds) - 1].astype(np.int32)
        return strings(self._kinds.tobytes(), offsets)

    def row(self, row: int) -> list[str]:
        return self._cells.slice(self._starts[row], self.widths[row]).to_pylist()

    def texts(self, rows: Indices, column: int) -> list[str]:
        return _take(self._cells, self._places(rows, column))

    def column(self, rows: Indices, column: int) -> tuple[Letters, int]:
        places = self._places(rows, column)
        return self._kinds[places], int(np.bitwise_or.reduce(self._bits[places]))

    def move_values(self, columns: list[Floats]) -> None:
        rows = np.arange(len(self.widths))
        for n, column in enumerate(columns):
            column[:] = self._values[self._places(rows, n)]
        del self._values

    def pattern(self) -> Pattern:
        width = int(np.bincount(self.widths, self.widths > 1).argmax()) or 1
        rows = np.flatnonzero(self.widths == width)
        bits = [self.column(rows, n)[1] for n in range(width)]
        missing = set(_take(self._cells, np.flatnonzero(self._kinds == ord(MISSING))))
        mark = COMMA if any(each & COMMA for each in bits) else POINT
        fits = [each >= _BARE and not each & ~(_BARE | mark) for each in bits]
        return Pattern(fits, mark, sorted(missing)[:20])

    def _places(self, rows: Indices, column: int) -> Indices:
        empty = len(self._kinds) - 1
        return np.where(column < self.widths[rows], self._starts[rows] + column, empty)


class EvenBlock:
    """Rows that follow a pattern, which Arrow's parser reads several times faster.

    Blank lines are passed over. Raises ValueError if they do not follow it.
    """

    def __init__(self, marked: MarkedBlock, forms: CellForms, pattern: Pattern) -> None:
        self._text = marked.again
        self._pattern = pattern
        self._separator = marked.separator.decode()
        parsed = self._parse(marked.text, dict(enumerate(pattern.bare)))
        self._words = {n: cells for n, cells in parsed.items() if not pattern.bare[n]}
        self._kinds = np.full((len(parsed), len(parsed[0])), ord(NUMBER), np.uint8)
        self._bits = [_BARE | pattern.mark] * len(parsed)
        self._values: list[tuple[Floats, Indices]] = []
        self.widths = np.full(len(parsed[0]), len(parsed))
        for n, cells in parsed.items():
            if n in self._words:
                offsets = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1)
                self._kinds[n], bits, values = forms.judge(bytes(cells.buffers()[2]), offsets)
                self._bits[n] = int(np.bitwise_or.reduce(bits))
                gaps = np.empty(0, np.intp)
            else:
                values = numbers(cells, np.float64)
                gaps = _gaps(cells)
                self._kinds[n, gaps] = ord(MISSING if pattern.missing else EMPTY)
                if not np.isfinite(values).all():
                    raise ValueError("a word that Arrow takes for a number")
            self._values.append((values, gaps))

    def row_kinds(self) -> Any:
        width, count = self._kinds.shape
        return strings(self._kinds.T.tobytes(), np.arange(count + 1, dtype=np.int32) * width)

    def row(self, row: int) -> list[str]:
        return [*filter(None, self._text().split(b"\n"))][row].decode().split(self._separator)

    def texts(self, rows: Indices, column: int) -> list[str]:
        if column >= len(self._kinds):
            return [""] * len(rows)
        cells = self._words.get(column) or self._parse(self._text(), {column: False})[column]
        return _take(cells, rows)

    def column(self, rows: Indices, column: int) -> tuple[Letters, int]:
        if column >= len(self._kinds):
            return np.full(len(rows), ord(EMPTY), np.uint8), 0
        chosen = slice(None) if len(rows) == len(self.widths) else rows
        return self._kinds[column, chosen], self._bits[column]

    def move_values(self, columns: list[Floats]) -> None:
        for column, (values, gaps) in zip(columns, self._values, strict=True):
            column[:] = values
            column[gaps] = np.nan
        del self._values

    def _parse(self, text: bytes, is_number: dict[int, bool]) -> dict[int, Any]:
        names = [str(n) for n in range(len(self._pattern.bare))]
        types = {names[n]: pa.float64() if it else pa.string() for n, it in is_number.items()}
        separator = self._separator
        if separator in "\0\n":  # Arrow takes neither for a separator
            text = text.replace(b"\x1f", b"?").replace(b"\0", b"\x1f")
            separator = "\x1f"
        table = _csv.read_csv(
            pa.py_buffer(text),
            _csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            _csv.ParseOptions(delimiter=separator, quote_char=False),
            _csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=["", *self._pattern.missing],
                decimal_point="," if self._pattern.mark == COMMA else ".",
            ),
        )
        if not table.num_rows:
            raise ValueError("no rows")
        return {n: cells.chunk(0) for n, cells in zip(is_number, table.columns, strict=True)}


def _gaps(cells: Any) -> Indices:
    if not cells.null_count:
        return np.empty(0, np.intp)
    valid = np.frombuffer(cells.buffers()[0], np.uint8)
    return np.flatnonzero(np.unpackbits(~valid, count=len(cells), bitorder="little").view(bool))


def strings(content: bytes, offsets: NDArray[np.int32], valid: Any = None) -> Any:
    """An Arrow array of the cells that lie end to end in `content`."""
    mask = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    buffers = [mask, pa.py_buffer(offsets), pa.py_buffer(content)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def numbers(array: Any, dtype: type) -> NDArray[Any]:
    """An Arrow array as NumPy's. Arrow's own conversions would import pandas, which is slow."""
    return np.frombuffer(array.buffers()[1], dtype, len(array))


def _take(cells: Any, places: Indices) -> list[str]:
    index = pa.py_buffer(np.array(places, np.int64))
    return cells.take(pa.Array.from_buffers(pa.int64(), len(places), [None, index])).to_pylist()
