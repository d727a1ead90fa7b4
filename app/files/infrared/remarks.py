"""The lines such as "Time = 164:14:52:08.699" that exporters put beside a frame's pixels."""

import re
from typing import NamedTuple

from ..cells.stamps import parse_stamp
from ..columns.units import AS_CELSIUS, TIME_UNITS, known_unit, split_unit
from ..model import DAY_S
from ..times.dates import day_number
from .clip import COUNTS

_SETTING = re.compile(r'^[#" ]*([^\W\d][^=:,;\t\n]{0,30})[=:,;\t]+(.{1,80})$', re.MULTILINE)
_TIME = re.compile(r"(frame|rec|date|rel\w*|abs\w*)?[ _/]?(time|zeit)( ?stamp)?|elapsed( time)?")
_UNIT = re.compile(r"(temp\w*|data|pixel)?[ _]?(units?|einheit)")
_DAY_OF_YEAR = re.compile(r"(\d{1,3}):(\d\d:\d\d:\d\d(?:[.,]\d+)?)")


class Remarks(NamedTuple):
    """What the text beside a frame says of its unit and its time."""

    unit: str | None
    clock_s: float | None
    dated: bool


def read_remarks(text: str) -> Remarks:
    """Finds the pixels' unit and the frame's time among lines of settings."""
    unit = None
    clock_s = None
    day_s = None
    for key, value in _SETTING.findall(text):
        name, key_unit = split_unit(key.strip(' "'))
        name = name.casefold()
        value = value.strip(' ",;\t')
        if _UNIT.fullmatch(name):
            unit = _pixel_unit(value)
        elif _TIME.fullmatch(name) or name == "date":
            found_s, found_day_s = _moment(value, key_unit)
            clock_s = clock_s if found_s is None else found_s
            day_s = found_day_s or day_s
    if clock_s is None:
        return Remarks(unit, None, False)
    return Remarks(unit, clock_s + (day_s or 0.0), day_s is not None)


def _pixel_unit(text: str) -> str:
    """Whatever is not known comes back as it is, to be refused by name."""
    if re.search(r"(?i)\b(counts?|dl|raw|digital)\b", text):
        return COUNTS
    unit = known_unit(text) or split_unit(text)[1]
    return unit if unit in AS_CELSIUS else text


def _moment(text: str, unit: str) -> tuple[float | None, float | None]:
    """Seconds on the clock, and the day's start if the date can be read in only one way."""
    if found := re.fullmatch(r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?) ?(\w*)", text):
        factor = TIME_UNITS.get(known_unit(found[2]) or unit or "s")
        return (float(found[1].replace(",", ".")) * factor if factor else None), None
    days = 0
    if found := _DAY_OF_YEAR.fullmatch(text):
        days = int(found[1])
        text = found[2]
    stamp = parse_stamp(re.sub(r"^(\d{4}):(\d\d):(\d\d) ", r"\1-\2-\3 ", text))
    if not stamp:
        return None, None
    clock_s = None if stamp.clock_s is None else stamp.clock_s + days * DAY_S
    days = day_number(stamp.date, "dmy") if stamp.date and stamp.date.form != "open" else 0
    return clock_s, days * DAY_S if days > 0 else None
