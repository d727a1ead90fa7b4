"""Limits that are valid, but cannot protect the bench. None of these stops a rig from loading."""

from collections.abc import Iterator
from typing import NamedTuple

from .guards import (
    check_settings,
    guarding_limits,
    heated_sensors,
    heaters_of,
    is_temperature,
    main_heaters,
    on_cold_side,
    sensors_of,
    slowest_hz,
)
from .rig import Rig
from .schema import Place
from .tables.limits import Limit, Response

_ZERO_C_IN_K = 273.15
_MAX_PLAUSIBLE_C = 300.0  # only liquid-metal pipes work above this
_THERMOCOUPLE_MAX_C = {"T": 400, "E": 1000, "J": 1200, "N": 1300, "K": 1372, "R": 1768, "S": 1768}
_MAX_S = {"delay": 60.0, "stale": 120.0, "frozen": 1800.0, "rise_over": 600.0}
_MAX_WITHIN_S = 900.0
_MAX_PERIOD_S = 30.0
_MAX_POWER_PERIOD_S = 2.0
_MAX_ACKNOWLEDGE_S = 7200.0


class LimitWarning(NamedTuple):
    """`place` is the path of keys in the rig file. `text` can be shown without it."""

    place: Place
    text: str


def limit_warnings(rig: Rig) -> list[LimitWarning]:
    """Each way in which the rig's limits would let its heater overheat the bench."""
    if not rig.heaters:
        return []
    found = list(_of_the_whole(rig))
    for number, limit in enumerate(rig.limits):
        watched = ", ".join(filter(None, [limit.role, *limit.channels]))
        for check in (_of_level, _of_times, _of_sensor_checks):
            found += [
                LimitWarning(("limits", number, *keys), f"Limit {number + 1} ({watched}): {text}")
                for keys, text in check(rig, limit)
            ]
    return found


def _of_the_whole(rig: Rig) -> Iterator[LimitWarning]:
    names = sensors_of(rig, [n for each in guarding_limits(rig) for n in rig.limited_by(each)])
    evaporator = sensors_of(rig, rig.with_role("evaporator"))
    advice = 'Add a limit with role = "evaporator" and its highest safe temperature'
    if all(on_cold_side(rig, name) for name in names):
        text = (
            f"Only the room, coolant or condenser is watched ({', '.join(names)}), which stays "
            f"cool while a dry evaporator overheats. {advice}"
        )
        yield LimitWarning(("limits",), text)
    elif evaporator and not set(evaporator).intersection(names):
        text = f"No limit on the evaporator switches the heater off, only one on {', '.join(names)}"
        yield LimitWarning(("limits",), f"{text}. {advice}")
    for name in rig.heaters:
        measured = rig.outputs[name].measured
        if (
            measured
            and not rig.by_hand(name)
            and 1 / slowest_hz(rig, measured) > _MAX_POWER_PERIOD_S
        ):
            every = _time(1 / slowest_hz(rig, measured))
            text = f"The power of {name} is read every {every}, so too much may last for over 10 s"
            yield LimitWarning(("outputs", name, "measured"), text)
        device = rig.outputs[name].device
        inputs = [each.input for each in rig.channels_on(device).values()]
        if rig.devices[device].kind == "supply" and "voltage" not in inputs:
            text = f"{device} has no voltage channel, so only {measured} would show a turned knob"
            yield LimitWarning(("outputs", name, "device"), text)
    partial = any(limit.set for limit in rig.limits)
    if partial and rig.safety.acknowledge_within > _MAX_ACKNOWLEDGE_S:
        text = f"A partial action may go on heating for {_time(rig.safety.acknowledge_within)}"
        yield LimitWarning(("safety", "acknowledge_within"), text)


def _of_level(rig: Rig, limit: Limit) -> Iterator[tuple[Place, str]]:
    if limit.high is None or not is_temperature(rig, limit):
        return
    sensors = sensors_of(rig, rig.limited_by(limit))
    for name in sensors:
        channel = rig.channels.get(name)
        max_c = _THERMOCOUPLE_MAX_C.get(channel.thermocouple or "") if channel else None
        if channel and channel.range:
            max_c = min(channel.range[1], max_c or channel.range[1])
        if max_c is not None and limit.high >= max_c:
            yield ("high",), f"{name} only reads up to {max_c:g} °C, so {limit.high:g} never trips"
            return
    in_kelvin = f"{limit.high:g} K is {limit.high - _ZERO_C_IN_K:.0f} °C"
    if _MAX_PLAUSIBLE_C <= limit.high <= _MAX_PLAUSIBLE_C + _ZERO_C_IN_K:
        yield ("high",), f"{limit.high:g} °C looks like kelvin. The level is in °C, and {in_kelvin}"
    elif limit.high > _MAX_PLAUSIBLE_C:
        yield ("high",), f"{limit.high:g} °C is more than any but a liquid-metal pipe can bear"


def _of_times(rig: Rig, limit: Limit) -> Iterator[tuple[Place, str]]:
    effects = {
        "delay": "the level may be passed",
        "stale": "the heater may run with no reading",
        "frozen": "a reading may stand still",
        "rise_over": "a rise is averaged",
    }
    if limit.high is None and limit.low is None and limit.rise_per_min is None:
        return
    for key, max_s in _MAX_S.items():
        seconds = getattr(limit, key) or 0.0
        if seconds > max_s:
            yield (key,), f"with this {key}, {effects[key]} for {_time(seconds)} before a trip"
    if limit not in guarding_limits(rig):
        return
    for name in sensors_of(rig, rig.limited_by(limit)):
        device = rig.devices[rig.channels[name].device] if name in rig.channels else None
        if device and device.kind == "manual":
            yield (), f"{name} is typed by hand, so nothing watches it in between"
            return
        if device and 1 / device.rate_hz > _MAX_PERIOD_S:
            yield (), f"{name} is read every {_time(1 / device.rate_hz)}, and a trip takes two"
            return


def _of_sensor_checks(rig: Rig, limit: Limit) -> Iterator[tuple[Place, str]]:
    unnoticed = "a loose, reversed or frozen sensor"
    if not limit.sensor_checks and heated_sensors(
        rig, limit.model_copy(update={"sensor_checks": True})
    ):
        yield ("sensor_checks",), f"the sensor checks are off, so {unnoticed} goes unnoticed"
    if not heated_sensors(rig, limit):
        return
    main = main_heaters(rig, heaters_of(rig, limit))
    if len(main) > 1:
        text = (
            f"it cannot tell which sensor guards which of {', '.join(main)}. If they heat apart, "
            f'give each a limit of its own with response = {{ heater = "{main[0]}" }}'
        )
        yield (), text
    response = limit.response or Response()
    max_w = check_settings(rig, limit).max_w
    if response.within > _MAX_WITHIN_S:
        yield ("response", "within"), f"{unnoticed} may go unnoticed for {_time(response.within)}"
    if response.above_w and response.above_w > max_w / 2:
        text = f"a loose or reversed sensor goes unnoticed under {response.above_w:g} W"
        yield ("response", "above_w"), f"{text}, and the heater's range ends at {max_w:g} W"


def _time(seconds: float) -> str:
    if seconds >= 3600:
        return f"{seconds / 3600:.3g} h"
    return f"{seconds / 60:.3g} min" if seconds >= 120 else f"{seconds:.3g} s"
