"""A column of dates and clock times, read without taking every cell apart.

From row to row mostly the minutes and seconds change. They are read as arrays and set to zero in
the text, which leaves one stamp an hour to parse.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cells.stamps import Stamp, parse_stamp
from ..model import Floats
from ..tables.table import TextColumn

_ROWS_AT_ONCE = 20_000
_MAX_CELL = 100
_MAX_DECIMALS = 12
_ZERO = ord("0")
_COLON = ord(":")


@dataclass(frozen=True)
class Stamps:
    """A column of stamps. `runs[n]` holds from row `starts[n]` on, plus each row's `past_s`."""

    field: TextColumn
    starts: NDArray[np.intp]
    runs: list[Stamp | None]
    past_s: Floats

    @cached_property
    def found(self) -> list[Stamp]:
        return [stamp for stamp in self.runs if stamp]

    @property
    def has_date(self) -> bool:
        return any(stamp.date for stamp in self.found)

    @property
    def has_clock(self) -> bool:
        return any(stamp.clock_s is not None for stamp in self.found)

    @cached_property
    def clock_s(self) -> Floats:
        """Each row's clock time. Spreadsheets write midnight as a bare date."""
        return self.each(lambda stamp: stamp.clock_s or 0.0, np.nan) + self.past_s

    def each(self, value: Callable[[Stamp], Any], otherwise: Any) -> NDArray[Any]:
        """One value a row."""
        values = [value(stamp) if stamp else otherwise for stamp in self.runs]
        return np.repeat(values, np.diff(self.starts, append=len(self.past_s)))


def read_stamps(field: TextColumn, cells: Sequence[str]) -> Stamps:
    """Parses a column's cells as dates and clock times."""
    rest = iter(cells)
    parse = cache(parse_stamp)
    starts = []
    runs = []
    past_s = []
    for first in range(0, len(cells), _ROWS_AT_ONCE):
        codes = _codes(list(islice(rest, _ROWS_AT_ONCE)))
        past_s.append(_take_out_minutes(codes))
        texts = codes.view(f"{'S' if codes.itemsize == 1 else 'U'}{codes.shape[1]}")[:, 0]
        changes = np.flatnonzero(np.r_[True, texts[1:] != texts[:-1]])
        starts.append(first + changes)
        runs += map(parse, texts[changes].astype(np.str_).tolist())
    return Stamps(field, np.concatenate(starts), runs, np.concatenate(past_s))


def _codes(cells: list[str]) -> NDArray[Any]:
    """A row of characters for each cell, with room to look beyond its end."""
    longest = max(map(len, cells))
    if longest > _MAX_CELL:
        cells = [cell.strip()[:_MAX_CELL] for cell in cells]
        longest = _MAX_CELL
    width = longest + _MAX_DECIMALS + 8
    try:
        return np.array(cells, f"S{width}").view(np.uint8).reshape(-1, width)
    except UnicodeEncodeError:
        return np.array(cells, f"U{width}").view(np.uint32).reshape(-1, width)


def _take_out_minutes(codes: NDArray[Any]) -> Floats:
    """In each row of characters, zeroes the mm:ss.fff of hh:mm:ss.fff and returns it as seconds."""
    past_s = np.zeros(len(codes))
    colons = (codes == _COLON).argmax(axis=1)
    for at in (np.flatnonzero(np.bincount(colons)[1:]) + 1).tolist():
        rows = slice(None) if (colons == at).all() else colons == at
        part = codes[rows, at - 1 : at + _MAX_DECIMALS + 8].T.copy()  # h:mm:ss.fff…
        digits = part - _ZERO
        is_digit = digits < 10
        minutes = digits[2] * 10 + digits[3]
        seconds = digits[5] * 10 + digits[6]
        fits = is_digit[[0, 2, 3, 5, 6]].all(axis=0) & (part[4] == _COLON) & ~is_digit[7]
        fits &= (minutes < 60) & (seconds <= 60)
        going = np.isin(part[7], (ord("."), ord(","), _COLON))
        number = np.zeros(len(fits))
        scale = np.ones(len(fits))
        decimals = []
        for n in range(8, len(part)):
            going = going & is_digit[n]
            if not going.any():
                break
            number = np.where(going, number * 10 + digits[n], number)
            scale = np.where(going, scale * 10, scale)
            decimals.append(going)
        fits &= scale <= 10.0**_MAX_DECIMALS
        for n, is_taken in (*((n, fits) for n in (2, 3, 5, 6)), *enumerate(decimals, start=8)):
            part[n] -= digits[n] * (is_taken & fits)
        codes[rows, at - 1 : at + _MAX_DECIMALS + 8] = part.T
        past_s[rows] = np.where(fits, minutes * 60.0 + (seconds + number / scale), 0.0)
    return past_s
