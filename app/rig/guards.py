"""Which sensors a limit rests on, and which of those the heater should warm."""

from ...analysis.sensors import CheckSettings
from .formula import Formula
from .limits import ends_heating
from .rig import Rig
from .tables.limits import Limit, Response
from .units import CELSIUS

COOLING_ROLES = ("condenser", "ambient", "coolant-in", "coolant-out", "liquid")
_SMALL_LOAD = 0.05  # of the largest heater's range
_SMALL_HEATER = 0.2


def sensors_of(rig: Rig, names: list[str]) -> list[str]:
    """The channels, with each plain mean, min or max of temperatures replaced by its inputs."""
    found = []
    for name in names:
        derived = rig.derived.get(name)
        if derived and derived.unit == CELSIUS and (formula := Formula(derived.formula)).pools:
            found += sensors_of(rig, formula.inputs)
        else:
            found.append(name)
    return list(dict.fromkeys(found))


def sources_of(rig: Rig, name: str) -> list[str]:
    """The measured channels that a channel, derived or not, is worked out from."""
    if name in rig.channels:
        return [name]
    inputs = Formula(rig.derived[name].formula).inputs
    return list(dict.fromkeys(source for each in inputs for source in sources_of(rig, each)))


def slowest_hz(rig: Rig, name: str) -> float:
    """The rate of the slowest device behind a channel."""
    return min(rig.devices[rig.channels[each].device].rate_hz for each in sources_of(rig, name))


def on_cold_side(rig: Rig, name: str) -> bool:
    """Whether a channel measures the room, the coolant, the condenser or a cooler."""
    if role := rig.signals[name].role:
        return role in COOLING_ROLES
    if name in rig.derived:
        return all(on_cold_side(rig, each) for each in Formula(rig.derived[name].formula).inputs)
    return rig.devices[rig.channels[name].device].kind == "cooler"


def guarding_limits(rig: Rig) -> list[Limit]:
    """The temperature limits that switch the heaters off."""
    return [each for each in rig.limits if ends_heating(rig, each) and is_temperature(rig, each)]


def is_temperature(rig: Rig, limit: Limit) -> bool:
    """Whether a limit's channels are in °C."""
    return rig.signals[rig.limited_by(limit)[0]].unit == CELSIUS


def heated_sensors(rig: Rig, limit: Limit) -> list[str]:
    """The sensors of a limit that must answer the heater.

    Those are the evaporator's. Where no limit watches the evaporator, they are the ones of the
    highest limit on the warm side. A limit with a `response` of its own may name any.
    """
    if not (rig.heaters and limit.sensor_checks and is_temperature(rig, limit)):
        return []
    sensors = sensors_of(rig, rig.limited_by(limit))
    warm = [name for name in sensors if not on_cold_side(rig, name)]
    if limit.response:
        return warm or sensors
    evaporator = set(sensors_of(rig, rig.with_role("evaporator")))
    guards = {
        each.high or 0.0: names
        for each in guarding_limits(rig)
        if (names := [n for n in sensors_of(rig, rig.limited_by(each)) if not on_cold_side(rig, n)])
    }
    if limit.high is not None and evaporator.intersection(sensors):
        return [name for name in sensors if name in evaporator]
    watched = (sensors_of(rig, rig.limited_by(each)) for each in guarding_limits(rig))
    if any(map(evaporator.intersection, watched)) or limit.high != max(guards, default=None):
        return []
    return warm if limit.high is not None else []


def heaters_of(rig: Rig, limit: Limit) -> list[str]:
    """The heaters that warm a limit's sensors."""
    return [limit.response.heater] if limit.response and limit.response.heater else rig.heaters


def main_heaters(rig: Rig, heaters: list[str]) -> list[str]:
    """A small second heater, such as a loop's on its chamber, does not warm the evaporator."""
    max_w = max((rig.outputs[name].max for name in heaters), default=0.0)
    return [name for name in heaters if rig.outputs[name].max > _SMALL_HEATER * max_w]


def check_settings(rig: Rig, limit: Limit) -> CheckSettings:
    """The limit's `response`, with defaults from the rig's heaters."""
    response = limit.response or Response()
    heaters = heaters_of(rig, limit)
    main = main_heaters(rig, heaters)
    max_w = max((rig.outputs[name].max for name in main), default=1.0)
    small_w = sum(rig.outputs[name].max for name in heaters if name not in main)
    return CheckSettings(
        max_w=max_w,
        above_w=response.above_w or max(_SMALL_LOAD * max_w, 1.01 * small_w),
        within_s=response.within,
        rise_k=response.rise_k,
        fixed_rise=response.above_w is not None,
        high_c=float("inf") if limit.high is None else limit.high,
    )
