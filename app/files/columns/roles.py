"""Guesses from names and units what each column measures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..model import Column
from .names import as_written, words
from .units import POWER_UNITS, PRESSURE_UNITS, TEMPERATURE_UNITS, split_unit


def _any_word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


_EVAPORATOR = _any_word(r"t?evap\w*|t?eva|t?evp|tev|verdampfer\w*|\w*(蒸発|蒸发)\w*|испарител\w*")
_CONDENSER = _any_word(
    r"t?cond|t?[ck]ondens(?!ate)\w*|t?con|t?cnd|\w*(凝縮|冷凝)\w*|конденсатор\w*"
)
_SHORT_EVAPORATOR = re.compile(r"(te|t e|e)( \d+)?( avg| ave| mean)?")
_SHORT_CONDENSER = re.compile(r"(tc|t c|c)( \d+)?( avg| ave| mean)?")
_TEMPERATURE = _any_word(
    r"\w*temp|temperatur\w*|thermo\w*|rtd|t?amb|ambient|adiabatic|\w*(温度|온도)\w*|температура"
    r"|^t|^t[ceawsvh]|tc|tin|tout|tsat|twall|tadi?a?"
)
_OTHER_QUANTITY = _any_word(
    r"power|load|press\w*|flow\w*|volt\w*|current|flux|level|speed|rpm|length|humidity|time"
    r"|^[pqhruvi]|htc|coefficient"
)
_AVERAGE = _any_word(r"t?[ec]?(avg|ave|av|mean)|average\w*|mittel\w*|moyenne|promedio|\w*平均\w*")
_DERIVED = _any_word(
    r"d t|dt[ec]?|δ\w*|delta\w*|diff|difference|differenz|drop|rise|minus|gradient|slope|rate"
    r"|resist\w*|rth|std|stdev|sd|sigma|dev|deviation|err|error|uncertainty|min|max|median"
    r"|superheat\w*|subcool\w*"
)
_SETTING = _any_word(
    r"t?set|set ?point|sp|soll\w*|target|demand|command|cmd|nominal|limit|duty|pwm"
    r"|quality|alarm|status|state|select|flag|mode|enabled?|switch"
)
_MINUS = re.compile(r"∆|\b(t[\w,]*|evap[\w ]*?) ?[-−–] ?(t[ce_\d]|t ?(cond|amb|sat|in|out)|cond)")
_COOLANT = _any_word(r"water|coolant|jacket|bath|chiller|air")
_PRESSURE = _any_word(r"press|pressure|\w*druck|pression|presion|\w*(圧力|压力)\w*")
_POWER = _any_word(
    r"power|pwr|watts?|wattage|\w*leistung|puissance|potencia|heat (load|input)|\w*(電力|功率)\w*"
)
_HEATER = _any_word(
    r"heater|heating|heat|htr|heiz\w*|load|input|in|[pq]in|applied|supply|electric\w*"
)
_NOT_HEATER = _any_word(
    r"pump|fan|chiller|cool\w*|loss\w*|leak|q?out|output|removed|rejected|cond\w*|flux|factor"
    r"|apparent|reactive|^q \d\d"
)
_VOLTAGE = _any_word(r"v|u|volts?|voltage|spannung|tension|電圧|电压")
_CURRENT = _any_word(r"i|a|amps?|current|strom|courant|電流|电流")
_PLAIN = _any_word(r"psu|dc|ac|rms|meas|measured|actual|output|power|h")


@dataclass(frozen=True)
class Roles:
    """The names of the columns in each role. `power` lists the candidates, best first."""

    evaporator: tuple[str, ...]
    condenser: tuple[str, ...]
    power: tuple[str, ...]
    voltage: str | None
    current: str | None
    temperatures: tuple[str, ...]
    pressures: tuple[str, ...]


def guess_roles(columns: Sequence[Column]) -> Roles:
    """The columns' likely roles, from their names and units."""
    spelled = {column.name: _spelled(column.name) for column in columns}
    measured = [column for column in columns if not _SETTING.search(spelled[column.name])]
    direct = [
        column.name
        for column in measured
        if is_temperature(column.name, column.unit)
        and not _DERIVED.search(spelled[column.name])
        and not _MINUS.search(split_unit(as_written(column.name))[0].casefold())
    ]
    # Some loggers store nothing but the average over each sampling interval.
    sensors = [name for name in direct if not _AVERAGE.search(spelled[name])] or direct

    def matching(long: re.Pattern[str], short: re.Pattern[str] | None) -> tuple[str, ...]:
        return tuple(
            name
            for name in sensors
            if long.search(spelled[name]) or (short and short.fullmatch(spelled[name]))
            if not _COOLANT.search(spelled[name])
        )

    # "TC1" is a thermocouple, unless there is a "Te1" to go with it.
    paired = any(_SHORT_EVAPORATOR.fullmatch(spelled[name]) for name in sensors)
    evaporator = matching(_EVAPORATOR, _SHORT_EVAPORATOR)
    condenser = matching(_CONDENSER, None)
    if paired and not condenser:
        condenser = matching(_CONDENSER, _SHORT_CONDENSER)
    voltage = _heater_reading(measured, _VOLTAGE, ("V", "mV", "kV"))
    current = _heater_reading(measured, _CURRENT, ("A", "mA"))
    return Roles(
        evaporator=tuple(name for name in evaporator if name not in condenser),
        condenser=tuple(name for name in condenser if name not in evaporator),
        power=_power(measured),
        voltage=voltage if current else None,
        current=current if voltage else None,
        temperatures=tuple(sensors),
        pressures=tuple(
            column.name
            for column in measured
            if column.unit in PRESSURE_UNITS
            or (not column.unit and _PRESSURE.search(spelled[column.name]))
        ),
    )


def is_temperature(name: str, unit: str) -> bool:
    """Whether a column holds temperatures: by its unit, or by its name if it has none."""
    if unit:
        return unit in TEMPERATURE_UNITS
    spelled = _spelled(name)
    is_named = any(pattern.search(spelled) for pattern in (_TEMPERATURE, _EVAPORATOR, _CONDENSER))
    return is_named and name != "t" and not _OTHER_QUANTITY.search(spelled)


def _spelled(name: str) -> str:
    return " ".join(words(as_written(name)))


def _power(columns: Sequence[Column]) -> tuple[str, ...]:
    ranks = {}
    for column in columns:
        spelled = _spelled(column.name)
        is_power = bool(_POWER.search(spelled))
        by_name = is_power or spelled in ("q", "q in", "qin", "w", "load")
        if not (column.unit in POWER_UNITS or (by_name and not column.unit)):
            continue
        is_heater = bool(_HEATER.search(spelled))
        if _NOT_HEATER.search(spelled.replace("output", "") if is_heater or is_power else spelled):
            continue
        if (column.values > 0).any() and not _DERIVED.search(spelled):
            ranks[column.name] = (not is_heater, not by_name, bool(_AVERAGE.search(spelled)))
    return tuple(sorted(ranks, key=ranks.__getitem__))


def _heater_reading(
    columns: Sequence[Column], quantity: re.Pattern[str], units: tuple[str, ...]
) -> str | None:
    """The one column whose name says no more than this quantity and, perhaps, "heater"."""
    found = {}
    for column in columns:
        spelled = _spelled(column.name)
        is_heater = bool(_HEATER.search(spelled))
        is_named = bool(quantity.search(spelled)) and (spelled != "a" or bool(column.unit))
        rest = _PLAIN.sub("", _HEATER.sub("", quantity.sub("", spelled)))
        fits = (is_named or is_heater) if column.unit in units else (is_named and not column.unit)
        if fits and not rest.strip(" 0123456789" if is_heater else " "):
            found[column.name] = is_heater
    best = [name for name, is_heater in found.items() if is_heater] or list(found)
    return best[0] if len(best) == 1 else None
