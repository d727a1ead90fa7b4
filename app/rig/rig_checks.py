"""Checks across the tables of a rig: every name exists, units fit roles, heaters are guarded."""

import numpy as np

from .formula import Formula
from .rig import Output, Rig, SupplyDevice
from .schema import Place, Problem, require_known
from .units import CELSIUS, PASCALS, WATT

_INPUTS = {"supply": ("voltage", "current"), "cooler": ("object", "sink")}
_UNITS = {
    "evaporator": [CELSIUS],
    "condenser": [CELSIUS],
    "ambient": [CELSIUS],
    "evaporator-pressure": list(PASCALS),
    "condenser-pressure": list(PASCALS),
    "power": [WATT],
}
_SINGLE_ROLES = ("power", "evaporator-pressure", "condenser-pressure")


def check_rig(rig: Rig) -> None:
    """Raises `Problem` for the first fault."""
    _check_channels(rig)
    _check_derived(rig)
    _check_roles(rig)
    for name, output in rig.outputs.items():
        _check_output(rig, ("outputs", name), output)
    _check_limits(rig)
    for name in rig.steady.watch:
        require_known(("steady", "watch"), "channel", name, rig.signals)
        if rig.signals[name].unit not in (CELSIUS, "K"):
            raise Problem(("steady", "watch"), f'"{name}" is not in °C or K')
    _check_infrared(rig)


def _check_channels(rig: Rig) -> None:
    for name, channel in rig.channels.items():
        place = ("channels", name)
        require_known((*place, "device"), "device", channel.device, rig.devices)
        kind = rig.devices[channel.device].kind
        if kind == "camera":
            raise Problem((*place, "device"), "a camera has no channels; see [infrared]")
        if kind in _INPUTS:
            require_known((*place, "input"), f"{kind} input", channel.input, _INPUTS[kind])
        if not any(channel.calibration[1:]):
            raise Problem((*place, "calibration"), "this gives one value whatever is read")
        if channel.range and channel.range[0] >= channel.range[1]:
            raise Problem((*place, "range"), "write the low end first")


def _check_derived(rig: Rig) -> None:
    known = list(rig.channels)
    for name, derived in rig.derived.items():
        place = ("derived", name, "formula")
        if name in rig.channels:
            raise Problem(place[:2], "a measured channel has this name already")
        try:
            inputs = Formula(derived.formula).inputs
        except ValueError as error:
            raise Problem(place, str(error)) from None
        for each in inputs:
            if each in rig.derived and each not in known:
                raise Problem(place, f'"{each}" must be defined above the formula that uses it')
            require_known(place, "channel", each, known)
        known.append(name)


def _check_roles(rig: Rig) -> None:
    for name, signal in rig.signals.items():
        place = ("channels" if name in rig.channels else "derived", name)
        if signal.role and signal.unit not in _UNITS[signal.role]:
            units = " or ".join(_UNITS[signal.role])
            raise Problem(
                (*place, "unit"),
                f'the role "{signal.role}" needs {units}, not "{signal.unit}". '
                "Convert it with a calibration",
            )
        if signal.role in _SINGLE_ROLES and (first := rig.with_role(signal.role)[0]) != name:
            raise Problem((*place, "role"), f'"{first}" has this role, and only one channel can')


def _check_output(rig: Rig, place: Place, output: Output) -> None:
    require_known((*place, "device"), "device", output.device, rig.devices)
    device = rig.devices[output.device]
    if device.kind not in _INPUTS:
        raise Problem((*place, "device"), f'"{output.device}" is not a supply or a cooler')
    first = next(name for name, each in rig.outputs.items() if each.device == output.device)
    if first != place[-1]:
        raise Problem((*place, "device"), f'the output "{first}" drives this device already')
    if output.min >= output.max:
        raise Problem((*place, "max"), f"must be above min, which is {output.min:g}")
    if isinstance(device, SupplyDevice):
        _check_heater(rig, place, output, device)
    elif output.safe is not None and not output.min <= output.safe <= output.max:
        raise Problem((*place, "safe"), f"must be from {output.min:g} to {output.max:g}")


def _check_heater(rig: Rig, place: Place, output: Output, supply: SupplyDevice) -> None:
    if output.heater_ohm is None or output.measured is None:
        raise Problem(place, "a heater needs heater_ohm, and in measured a channel that is in W")
    require_known((*place, "measured"), "channel", output.measured, rig.signals)
    if rig.signals[output.measured].unit != WATT:
        raise Problem((*place, "measured"), f'"{output.measured}" is not in W')
    if output.min != 0:
        raise Problem((*place, "min"), "a heater's range starts at 0 W")
    if output.safe:
        raise Problem((*place, "safe"), "a heater's safe state is always off")
    most_w = min(supply.max_v**2 / output.heater_ohm, supply.max_a**2 * output.heater_ohm)
    if output.max > most_w:
        raise Problem(
            (*place, "max"),
            f"{supply.max_v:g} V and {supply.max_a:g} A give at most {most_w:.0f} W "
            f"into {output.heater_ohm:g} Ω",
        )


def _check_limits(rig: Rig) -> None:
    guarded = False
    for number, limit in enumerate(rig.limits):
        place = ("limits", number)
        for name in limit.channels:
            require_known((*place, "channels"), "channel", name, rig.signals)
        if limit.role and not rig.with_role(limit.role):
            raise Problem((*place, "role"), f'no channel has the role "{limit.role}"')
        if not (names := rig.limited_by(limit)):
            raise Problem(place, "name the channels to watch, or their role")
        for name in names:
            channel = rig.channels.get(name)
            if channel and channel.range and limit.high >= channel.range[1]:
                text = f'"{name}" only reads up to {channel.range[1]:g}, so this would never trip'
                raise Problem((*place, "high"), text)
            guarded |= rig.signals[name].unit == CELSIUS
    if rig.heaters and not guarded:
        raise Problem(
            ("outputs", rig.heaters[0]),
            'a heater needs a temperature limit. Add [[limits]] with role = "evaporator" '
            "and high = the highest safe temperature in °C",
        )


def _check_infrared(rig: Rig) -> None:
    cameras = [name for name, device in rig.devices.items() if device.kind == "camera"]
    if len(cameras) > 1:
        raise Problem(("devices", cameras[1]), "a rig has one camera at most")
    if not (rig.infrared and rig.camera):
        if rig.infrared or rig.camera:
            place = ("devices", cameras[0]) if cameras else ("infrared",)
            raise Problem(place, "a camera and an [infrared] table go together")
        return
    if rig.infrared.wall.inner_diameter_m >= rig.infrared.wall.outer_diameter_m:
        raise Problem(("infrared", "wall", "inner_diameter_m"), "must be below the outer diameter")
    width, height = rig.camera[1].width_px, rig.camera[1].height_px
    for number, line in enumerate(rig.infrared.lines):
        place = ("infrared", "tubes", number)
        if np.hypot(*np.subtract(*line)) < 7:
            raise Problem(place, "a tube must be at least 8 pixels long")
        corners = line.outline(rig.infrared.tube_width_px - 1)
        if (corners < 0).any() or (corners > (width - 1, height - 1)).any():
            raise Problem(place, f"this tube leaves the {width} × {height} image")
