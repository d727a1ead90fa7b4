"""The rig file's limits."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from .outputs import check_setpoints
from .schema import Duration, NotNegative, Place, Positive, Problem, Table, require_known
from .units import CELSIUS

if TYPE_CHECKING:
    from .rig import Rig

_Span = Annotated[Duration, Field(gt=0)]


class Response(Table):
    """How the sensors must answer the heater. Without `above_w`, that follows from its range."""

    above_w: Positive | None = None
    rise_k: Positive = 1.0
    within: _Span = 180.0


class Limit(Table):
    role: str | None = None
    channels: list[str] = []
    high: float | None = None
    warn_high: float | None = None
    low: float | None = None
    warn_low: float | None = None
    rise_per_min: Positive | None = None
    warn_rise_per_min: Positive | None = None
    rise_over: _Span = 10.0
    hysteresis: NotNegative | None = None
    delay: Duration = 0.0
    only_while_heating: bool = False
    stale: _Span = 10.0
    frozen: _Span | None = None
    every_sensor: bool = False
    sensor_checks: bool = True
    response: Response | None = None
    set: dict[str, float] = {}


def check_limits(rig: "Rig") -> None:
    for number, limit in enumerate(rig.limits):
        _check_limit(rig, ("limits", number), limit)
    guards = (n for each in rig.limits if ends_heating(rig, each) for n in rig.limited_by(each))
    if rig.heaters and not any(rig.signals[name].unit == CELSIUS for name in guards):
        raise Problem(
            ("outputs", rig.heaters[0]),
            'a heater needs a temperature limit. Add [[limits]] with role = "evaporator" '
            "and high = the highest safe temperature in °C",
        )


def ends_heating(rig: "Rig", limit: Limit) -> bool:
    """Whether a limit has a high level that switches every heater off."""
    partial = limit.set and any(limit.set.get(heater) != 0 for heater in rig.heaters)
    return limit.high is not None and not partial


def _check_limit(rig: "Rig", place: Place, limit: Limit) -> None:
    for name in limit.channels:
        require_known((*place, "channels"), "channel", name, rig.signals)
    if limit.role:
        roles = dict.fromkeys(filter(None, (signal.role for signal in rig.signals.values())))
        require_known((*place, "role"), "channel with the role", limit.role, roles)
    if not (names := rig.limited_by(limit)):
        raise Problem(place, "name the channels to watch, or their role")
    units = {rig.signals[name].unit for name in names}
    if len(units) > 1:
        raise Problem((*place, "channels"), f"these are in {' and '.join(sorted(units))}")
    if limit.response and units != {CELSIUS}:
        raise Problem((*place, "response"), "this is for temperatures")
    for keys in (("low", "warn_low", "warn_high", "high"), ("warn_rise_per_min", "rise_per_min")):
        levels = [(key, value) for key in keys if (value := getattr(limit, key)) is not None]
        for (lower, below), (key, above) in pairwise(levels):
            if below >= above:
                raise Problem((*place, key), f"must be above {lower}, which is {below:g}")
    for name in names:
        if not (channel := rig.channels.get(name)):
            continue
        if 2 / rig.devices[channel.device].rate_hz > limit.stale:
            raise Problem((*place, "stale"), f'must cover at least two readings of "{name}"')
        if channel.range and limit.high is not None and limit.high >= channel.range[1]:
            text = f'"{name}" only reads up to {channel.range[1]:g}, so this would never trip'
            raise Problem((*place, "high"), text)
    check_setpoints(rig, (*place, "set"), limit.set)
