"""Tells what a cell holds: a number, a time stamp, text or nothing."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ..columns.units import known_unit
from .stamps import parse_stamp

NUMBER = "N"
STAMP = "S"
TEXT = "T"
MISSING = "M"
EMPTY = " "

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|[\d.,]*\d|\d+\.)"
    r"(?P<exponent>[eEdD][-+]?\d{1,3})?(?P<minus>-?) ?(?P<unit>[^\d\s].{0,11})?",
    re.ASCII,
)
_MARKS = {
    mark: re.compile(rf"(?:\d*|\d{{1,3}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_MISSING = re.compile(
    r"[-+–—*#?_./ ]+|#.{1,9}[!?]|#n/?[av]|[-+]?1\.#\w+|[-+]? ?(nan|nat|inf|infinity|∞|n/?a|n\.a\."
    r"|null|none|nil|missing|no data|over|under|ovr|ovld|ovf|o\.?l\.?|overload|overflow"
    r"|(over|under) ?range|open|open ?tc|burn ?out|err|error|fault|invalid)",
    re.IGNORECASE,
)
DIGITS_TO_ONES = bytes.maketrans(b"023456789", b"111111111")


class Number(NamedTuple):
    """A cell's value with either decimal mark; None where it cannot be read with that mark."""

    with_point: float | None
    with_comma: float | None
    unit: str


def parse_number(cell: str) -> Number | None:
    """The number in a cell and its unit, or None if the cell holds something else."""
    if len(cell) > 80:
        return None
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell.replace("º", "°"))
    text = text.strip().lstrip("'=").strip('"').replace("−", "-").replace("–", "-")
    if text[:1] == "(" and text[-1:] == ")" and re.search("[.,]", text):
        text = "-" + text[1:-1]  # a spreadsheet's accounting format
    found = _NUMBER.fullmatch(text)
    if not found:
        return None
    unit = known_unit(found["unit"]) if found["unit"] else ""
    if unit is None:
        return None
    digits = re.sub("[ '’]", "", found["digits"])
    sign = found["minus"] or found["sign"]
    exponent = (found["exponent"] or "e0")[1:]
    values = [
        float(f"{sign}{digits.replace(other, '').replace(mark, '.')}e{exponent}")
        if _MARKS[mark].fullmatch(digits)
        and not (other in digits and (digits[0] == "0" or found["exponent"]))
        else None
        for mark, other in (".,", ",.")
    ]
    return None if values == [None, None] else Number(values[0], values[1], unit)


def shapes(cells: Sequence[str]) -> list[bytes]:
    """The cells with every digit made a 1. A log has few shapes, so each is judged only once."""
    joined = "\x00".join(cells).encode("utf-8", "replace")
    return joined.translate(DIGITS_TO_ONES).split(b"\x00")


class Kinds(dict[bytes, str]):
    """Remembers the kind of each shape of cell."""

    def __missing__(self, shape: bytes) -> str:
        text = shape.decode().strip()
        if not text:
            kind = EMPTY
        elif parse_number(text):
            kind = NUMBER
        elif _MISSING.fullmatch(text):
            kind = MISSING
        else:
            kind = STAMP if "1" in text and parse_stamp(text, lenient=True) else TEXT
        self[shape] = kind
        return kind

    def of(self, cells: Sequence[str]) -> str:
        """The cells' kinds, one letter a cell."""
        return "".join(map(self.__getitem__, shapes(cells))) if cells else ""


def count_values(kinds: str) -> int:
    """How many of the cells are numbers or time stamps."""
    return kinds.count(NUMBER) + kinds.count(STAMP)


def data_score(kinds: str) -> float:
    """How much a row looks like data: it grows with its values and falls with its text."""
    values = count_values(kinds)
    return values**2 / (values + kinds.count(TEXT)) if values else 0
