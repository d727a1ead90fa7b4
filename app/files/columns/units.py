"""Recognises the many spellings of units, alone or as part of a column's name."""

import re
import unicodedata
from functools import lru_cache

TEMPERATURE_UNITS = ("°C", "K", "°F")
PRESSURE_UNITS = ("Pa", "hPa", "kPa", "MPa", "mbar", "bar", "psi", "mmHg", "Torr", "atm")
POWER_UNITS = ("W", "kW", "mW")
TIME_UNITS = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
# (offset, factor), so that °C = offset + factor × value
AS_CELSIUS = {"°C": (0.0, 1.0), "K": (-273.15, 1.0), "°F": (-160 / 9, 5 / 9)}

_SPELLINGS = {
    "°C": "c oc 0c degc degreec degreesc celsius degcelsius degreecelsius degreescelsius "
    "°celsius centigrade gradc c° °с",
    "°F": "f of degf degreef degreesf fahrenheit degreesfahrenheit",
    "K": "°k degk kelvin",
    "W": "watt watts вт",
    "V": "volt volts vdc vac vrms",
    "A": "amp amps ampere amperes adc aac arms",
    "Ω": "ohm ohms",
    "%": "percent pct",
    "Pa": "pascal",
    "kPa": "kpaa kpag",
    "bar": "bara barg bars",
    "psi": "psia psig",
    "mmHg": "mmofhg",
    "ns": "nanoseconds",
    "µs": "us usec micros microsecond microseconds",
    "ms": "msec msecs millis millisec millisecond milliseconds",
    "s": "sec secs second seconds sek sekunden seg segundos secondes 秒",
    "min": "mins minute minutes minuten minutos 分",
    "h": "hr hrs hour hours std stunden",
    "d": "day days",
    "K/W": "°c/w c/w oc/w degc/w",
    **dict.fromkeys(["kW", "mW", "mV", "kV", "mA", "Hz", "rpm", "g/s", "kg/s", "L/min"], ""),
    **dict.fromkeys(["hPa", "MPa", "mbar", "Torr", "atm"], ""),
}
_UNITS = {
    unicodedata.normalize("NFKC", spelling).casefold(): unit
    for unit, spellings in _SPELLINGS.items()
    for spelling in [unit, *spellings.split()]
}
# The last three are what a wrong code page makes of the sign.
_DEGREE = re.compile("Â°|[º˚ﾟ゜∘⁰]|[\ufffd?ø^](?=[CF]$)")
_BRACKETED = re.compile(r"[(\[{<（]([^()\[\]{}<>（）]*(?:\([^()]*\))?)[)\]}>）]")
_SUFFIX = re.compile(
    r"(.+?)(\s+in\s+|\s*[/,]\s*|[\s_]+|(?=[°℃℉]))((?:deg(?:rees?)?[ _.]?)?[^\s_/,]+)"
)
_DEGREES_ANYWHERE = re.compile(r"(?<!/)(?:[°º] ?[CF]\b|[℃℉])(?! ?/)")
_NO_UNIT = re.compile(r"[-–—_.*#]*|1|n/?a|none", re.IGNORECASE)


def known_unit(text: str) -> str | None:
    """The usual spelling of a unit that we know."""
    text = unicodedata.normalize("NFKC", _DEGREE.sub("°", text.strip()))
    key = re.sub(r"[\s._]", "", text)
    return key if key == "MW" else _UNITS.get(key.casefold())


def unit_in_cell(cell: str) -> str | None:
    """The unit in a cell of a units row: "" for a mere dash, None if it holds something else."""
    cell = cell.strip()
    bracketed = _BRACKETED.fullmatch(cell)
    inner = bracketed[1].strip() if bracketed else cell
    if _NO_UNIT.fullmatch(inner) and cell != "1":
        return ""
    looks_like_unit = bracketed or re.match("(?i)hh?:?mm|mm:ss", cell)
    return known_unit(inner) or (inner if looks_like_unit else None)


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, str]:
    """A column's name without its unit, and the unit."""
    name = name[:200]
    brackets = list(_BRACKETED.finditer(name))
    for found in reversed(brackets):
        if unit := known_unit(found[1]):
            return f"{name[: found.start()].strip()} {name[found.end() :].strip()}".strip(), unit
    if found := _DEGREES_ANYWHERE.search(name):
        stem = f"{name[: found.start()].rstrip(' ,_/')} {name[found.end() :].strip()}"
        return stem.strip(), known_unit(found[0]) or ""
    if brackets and brackets[-1].end() == len(name) and brackets[-1].start():
        last = brackets[-1]
        # "(W/m2)" and "[lpm]" are units; "(evaporator)" and "(2)" are part of the name.
        inner = last[1].strip()
        if re.fullmatch(r"[^:,]{0,8}[/%²³^][^:,]{0,10}", inner) or (
            last[0][0] == "[" and re.fullmatch(r"\D{1,5}", inner)
        ):
            return name[: last.start()].strip(), "" if _NO_UNIT.fullmatch(inner) else inner
    if found := _SUFFIX.fullmatch(name):
        stem, joint, suffix = found.groups()
        unit = known_unit(suffix)
        if unit and _suffix_is_unit(stem, joint, suffix, unit):
            return stem, unit
    return name, ""


def _suffix_is_unit(stem: str, joint: str, suffix: str, unit: str) -> bool:
    """Names such as "Sensor A", "T_c", "T_w" and "T_min" end in a label, not in a unit."""
    stem = stem.casefold()
    if unit in TIME_UNITS:
        return bool(re.search("time|zeit|elapsed|temps|tiempo|tempo|durat|unix|epoch", stem)) or (
            stem == "t" and suffix != "d" and (joint.strip() in ("/", "in") or unit != "min")
        )
    if len(suffix) > 1:
        return suffix.casefold() != "of"
    if joint.strip() in ("/", "in", ",") or unit == "%":
        return True
    hints = {
        "W": r"power|load|heat|leistung|^[pq](?![a-z])|^[pq]in",
        "V": r"volt|heater|supply|spannung|^[uv](?![a-z])",
        "A": r"curr|heater|supply|strom|^i(?![a-z])",
    }
    if unit in hints:
        return bool(re.search(hints[unit], stem)) and not re.search(r"temp|^t[\s_]", stem)
    if unit == "°F" and joint == " ":
        return False
    return stem != "t" and (joint == "_" or bool(re.search(r"temp|^t.?\d", stem)))
