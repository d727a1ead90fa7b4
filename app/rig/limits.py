"""Checks the rig's limits."""

from itertools import pairwise

from .outputs import check_setpoints
from .rig import Rig
from .schema import Place, Problem, require_known
from .tables.limits import Limit
from .units import CELSIUS


def check_limits(rig: Rig) -> None:
    """Raises `Problem` for a limit that cannot work, or a heater that has none."""
    for number, limit in enumerate(rig.limits):
        _check_limit(rig, ("limits", number), limit)
    guards = (n for each in rig.limits if ends_heating(rig, each) for n in rig.limited_by(each))
    if rig.heaters and not any(rig.signals[name].unit == CELSIUS for name in guards):
        raise Problem(
            ("outputs", rig.heaters[0]),
            'a heater needs a temperature limit. Add [[limits]] with role = "evaporator" '
            "and high = the highest safe temperature in °C",
        )


def ends_heating(rig: Rig, limit: Limit) -> bool:
    """Whether a limit has a high level that switches every heater off."""
    partial = limit.set and any(limit.set.get(heater) != 0 for heater in rig.heaters)
    return limit.high is not None and not partial


def _check_limit(rig: Rig, place: Place, limit: Limit) -> None:
    for name in limit.channels:
        require_known((*place, "channels"), "channel", name, rig.signals)
    if limit.role:
        roles = dict.fromkeys(filter(None, (signal.role for signal in rig.signals.values())))
        require_known((*place, "role"), "channel with the role", limit.role, roles)
    names = rig.limited_by(limit)
    if not names:
        raise Problem(place, "name the channels to watch, or their role")
    units = {rig.signals[name].unit for name in names}
    if len(units) > 1:
        raise Problem((*place, "channels"), f"these are in {' and '.join(sorted(units))}")
    if limit.response and units != {CELSIUS}:
        raise Problem((*place, "response"), "this is for temperatures")
    if limit.response and limit.response.heater:
        require_known((*place, "response", "heater"), "heater", limit.response.heater, rig.heaters)
    for keys in (("low", "warn_low", "warn_high", "high"), ("warn_rise_per_min", "rise_per_min")):
        levels = [(key, value) for key in keys if (value := getattr(limit, key)) is not None]
        for (lower, below), (key, above) in pairwise(levels):
            if below >= above:
                raise Problem((*place, key), f"must be above {lower}, which is {below:g}")
    for name in names:
        channel = rig.channels.get(name)
        if not channel:
            continue
        if 2 / rig.devices[channel.device].rate_hz > limit.stale:
            raise Problem((*place, "stale"), f'must cover at least two readings of "{name}"')
        if channel.range and limit.high is not None and limit.high >= channel.range[1]:
            text = f'"{name}" only reads up to {channel.range[1]:g}, so this would never trip'
            raise Problem((*place, "high"), text)
    check_setpoints(rig, (*place, "set"), limit.set)
