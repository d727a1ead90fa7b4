"""Takes apart dates and clock times written as text."""

import re
from functools import lru_cache
from typing import NamedTuple

_CLOCK = re.compile(
    r"(?P<before>午前|午後|上午|下午|오전|오후)?\s*"
    r"(?a:(?<![\d:])(?P<first>\d{1,5}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?"
    r"(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d{1,24}))?(?![\d:]))"
    r"\s*(?:(?P<half>[ap])\.?\s?m\b\.?)?"
    r"\s*(?P<utc>z\b|utc|gmt)?(?P<offset>[+-]\d\d(?::?\d\d)?$)?",
    re.IGNORECASE,
)
# 20240321T184051 and 21.03.2024 18.40.51
_PACKED_CLOCK = re.compile(
    r"(\d{8}[T_ -]?|\d+[-./]\d+[-./]\d+[T_ ])(\d\d)([-.]?)(\d\d)\3(\d\d)((?:[.,]\d+)?Z?)"
)
_SPELLED_CLOCK = re.compile(r"(?:(\d+) ?h ?)?(\d+) ?m(?:in)? ?([\d.,]+) ?s")
_DAYS = re.compile(r"(\d{1,4}) ?(?:d|days?)")
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?([-/.年]) ?(\d\d?) ?[-/.月] ?(\d{1,4})[.日]?")
_PACKED_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)")
_FILLER = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?|\b(at|of|uhr|[a-z]{1,2}[sd]t|cet|utc)\b"
    r"|(?<=\d)(st|nd|rd|th|t$)"
)
_MONTHS = (
    "jan ene gen|feb fév fev|mar mär mrz mrt|apr avr abr|may mai mei mag|jun juin giu"
    "|jul juil lug|aug aoû ago|sep set|oct okt ott out|nov|dec dez déc dic"
)
_MONTH_OF = {name: n for n, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}


class Date(NamedTuple):
    """A date's three numbers. `form` is "ymd", "dmy", or "open" if day and month could swap."""

    first: int
    second: int
    third: int
    form: str


class Stamp(NamedTuple):
    """A date, a clock time or both, as one cell gives them."""

    date: Date | None
    clock_s: float | None = None  # two fields without a fraction count as hours and minutes
    fields: str = ""  # "hms", "hm", "ms", or "??" if that is open
    utc_offset_s: float | None = None
    twelve_hour: bool = False


def parse_stamp(text: str, *, lenient: bool = False) -> Stamp | None:
    """The stamp in a cell. `lenient` checks only the form, and works when every digit is a 1."""
    text = text.strip().lstrip("'")
    if len(text) > 60:
        return None
    if packed := _PACKED_CLOCK.fullmatch(text):
        text = packed.expand(r"\1 \2:\4:\5\6")
    if spelled := _SPELLED_CLOCK.fullmatch(text):
        text = f"{spelled[1] or 0}:{spelled[2]}:{spelled[3]}"
    clock = _CLOCK.search(text)
    if not clock:
        date = _parse_date(text)
        return Stamp(date) if date else None
    before, first, second, third, fraction, half, utc, offset = clock.groups()
    rest = text[: clock.start()] + " " + text[clock.end() :]
    date = None if rest == " " else _parse_date(rest)
    days = 0
    if rest != " " and not date:
        elapsed = _DAYS.fullmatch(rest.strip(" ,"))
        if not elapsed:
            return None
        days = int(elapsed[1])
    if before:
        half = "a" if before in ("午前", "上午", "오전") else "p"
    hours = int(first)
    if half and hours <= 12:
        hours = hours % 12 + (12 if half in "pP" else 0)
    if not lenient and (int(second) > 59 or int(third or 0) > 60 or (date and hours > 24)):
        return None
    seconds = int(third or 0) + (float("." + fraction) if fraction else 0.0)
    if third is None and fraction and not date:
        return Stamp(None, hours * 60 + int(second) + seconds, "ms")
    fields = "hms" if third else "hm" if date or half else "??"
    offset_s = 0.0 if utc else None
    if offset:
        minutes = int(offset[1:3]) * 60 + (int(offset[-2:]) if len(offset) > 3 else 0)
        if minutes >= 24 * 60:
            return None
        offset_s = minutes * (60.0 if offset[0] == "+" else -60.0)
    clock_s = (days * 24 + hours) * 3600 + int(second) * 60 + seconds
    return Stamp(date, clock_s, fields, offset_s, bool(half))


@lru_cache(maxsize=4096)
def _parse_date(text: str) -> Date | None:
    text = _FILLER.sub(" ", text.casefold().strip()).strip(" ,_-@/[]()")
    if packed := _PACKED_DATE.fullmatch(text):
        return Date(int(packed[1]), int(packed[2]), int(packed[3]), "ymd")
    if found := _NUMERIC_DATE.fullmatch(text):
        first, mark, second, third = found.groups()
        if len(first) == 4 or mark == "年":
            return Date(int(first), int(second), int(third), "ymd")
        if len(first) > 2 or len(third) not in (2, 4):
            return None
        return Date(int(first), int(second), int(third), "dmy" if mark == "." else "open")
    names = re.findall(r"[^\W\d_]+", text)
    numbers = re.findall(r"\d+", text)
    if len(names) != 1 or len(numbers) != 2 or max(map(len, numbers)) > 4:
        return None
    month = _MONTH_OF.get(names[0][:4]) or _MONTH_OF.get(names[0][:3])
    if not month:
        return None
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return Date(int(year), month, int(day), "ymd")
