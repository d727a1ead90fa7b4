"""Checks the rig's outputs, and what they are set to."""

import math
from collections.abc import Mapping

import numpy as np

from .formula import Formula
from .rig import Rig
from .schema import Place, Problem, require_known
from .tables.devices import AnalogOutputDevice, Device, SupplyDevice
from .tables.outputs import HEADROOM, Output
from .units import CELSIUS, WATT


def setpoint_fault(rig: Rig, name: str, value: float) -> str | None:
    """Why an output cannot be set to a value, or None if it can."""
    settable = rig.settables[name]
    unit = rig.output_unit(name)
    if settable.min <= value <= settable.max:
        return None
    return f"{value:g} {unit} is outside the rig's {settable.min:g} to {settable.max:g} {unit}"


def check_setpoints(rig: Rig, place: Place, wanted: Mapping[str, float]) -> None:
    """Raises `Problem`, below `place`, for a set-point that the rig does not allow."""
    for name, value in wanted.items():
        require_known((*place, name), "output", name, rig.settables)
        if fault := setpoint_fault(rig, name, value):
            raise Problem((*place, name), fault)
        if name in rig.thermostats and (heater := rig.thermostats[name].heater) in wanted:
            raise Problem((*place, name), f'this sets "{heater}" itself: give one or the other')


def after_setting(
    rig: Rig, before: Mapping[str, float], changes: Mapping[str, float]
) -> dict[str, float]:
    """A heater is held at a power or by one thermostat, whichever was set last."""

    def driven(name: str) -> str:
        return rig.thermostats[name].heater if name in rig.thermostats else name

    taken = set(map(driven, changes))
    return {n: value for n, value in before.items() if driven(n) not in taken} | dict(changes)


def unmet_need(rig: Rig, setpoints: Mapping[str, float]) -> str | None:
    """For example a heater that is on while the table that carries its slip rings stands still."""
    held = {rig.thermostats[name].heater for name in setpoints.keys() & rig.thermostats.keys()}
    for name, output in rig.outputs.items():
        for other, minimum in output.needs.items():
            if (setpoints.get(name) or name in held) and setpoints.get(other, -math.inf) < minimum:
                return f"{name} needs {other} at {minimum:g} {rig.output_unit(other)} or more"
    return None


def check_outputs(rig: Rig) -> None:
    """Raises `Problem` for an output or a thermostat that cannot work."""
    for name, output in rig.outputs.items():
        require_known(("outputs", name, "device"), "device", output.device, rig.devices)
    for name, output in rig.outputs.items():
        _check_output(rig, name, output)
    for name, device in rig.devices.items():
        if device.kind == "supply" and all(each.device != name for each in rig.outputs.values()):
            raise Problem(("devices", name), "a supply needs an output, so that it is switched off")
    for name, thermostat in rig.thermostats.items():
        place = ("thermostats", name)
        if name in rig.outputs:
            raise Problem(place, "an output has this name already")
        powered = [each for each in rig.heaters if rig.outputs[each].heater_ohm]
        require_known((*place, "heater"), "heater", thermostat.heater, powered)
        _check_measured(rig, place, thermostat.measured, CELSIUS)
        if thermostat.min >= thermostat.max:
            raise Problem((*place, "max"), f"must be above min, which is {thermostat.min:g}")


def _check_output(rig: Rig, name: str, output: Output) -> None:
    place = ("outputs", name)
    device = rig.devices[output.device]
    if device.kind in ("reader", "camera"):
        raise Problem((*place, "device"), f'"{output.device}" is a {device.kind}: it sets nothing')
    if output.terminal and device.kind in ("supply", "manual"):
        raise Problem((*place, "terminal"), f"a {device.kind} device has no terminals to choose")
    line = (output.device, output.terminal)
    first = next(n for n, each in rig.outputs.items() if (each.device, each.terminal) == line)
    if first != name:
        raise Problem((*place, "device"), f'the output "{first}" drives this already')
    unit = rig.output_unit(name)
    if not unit:
        raise Problem(place, "this output needs a unit, or heater_ohm if it drives a heater")
    if output.unit not in (None, unit):
        raise Problem((*place, "unit"), f"this output is in {unit}")
    if output.min >= output.max:
        raise Problem((*place, "max"), f"must be above min, which is {output.min:g}")
    if output.heater_ohm and device.kind in ("cooler", "manual"):
        raise Problem((*place, "heater_ohm"), f"this means nothing for a {device.kind} device")
    if output.measured:
        _check_measured(rig, place, output.measured, unit)
    if name in rig.heaters:
        _check_heater(place, output, device)
    elif output.safe is not None and not output.min <= output.safe <= output.max:
        raise Problem((*place, "safe"), f"must be from {output.min:g} to {output.max:g}")
    if isinstance(device, AnalogOutputDevice):
        _check_control(place, output, device)
    elif output.control_v:
        raise Problem((*place, "control_v"), "only an analog output has a control voltage")
    for other in output.needs:
        require_known((*place, "needs", other), "output", other, rig.outputs.keys() - rig.heaters)
    check_setpoints(rig, (*place, "needs"), output.needs)


def _check_measured(rig: Rig, place: Place, channel: str, unit: str) -> None:
    require_known((*place, "measured"), "channel", channel, rig.signals)
    if rig.signals[channel].unit != unit:
        raise Problem((*place, "measured"), f'"{channel}" is not in {unit}')


def _check_heater(place: Place, output: Output, device: Device) -> None:
    by_hand = not isinstance(device, SupplyDevice | AnalogOutputDevice)
    if not by_hand and (output.heater_ohm is None or output.measured is None):
        text = f"a heater needs heater_ohm, and in measured a channel that is in {WATT}"
        raise Problem(place, text)
    if output.min != 0:
        raise Problem((*place, "min"), "a heater's range starts at 0 W")
    if output.safe:
        raise Problem((*place, "safe"), "a heater's safe state is always off")
    if isinstance(device, SupplyDevice) and (ohms := output.heater_ohm):
        max_w = min(device.max_v**2 / ohms, device.max_a**2 * ohms)
        if output.max > max_w:
            raise Problem(
                (*place, "max"),
                f"{device.max_v:g} V and {device.max_a:g} A give at most {max_w:.0f} W "
                f"into {ohms:g} Ω",
            )


def _check_control(place: Place, output: Output, device: AnalogOutputDevice) -> None:
    name = "volts" if output.heater_ohm else "setpoint"
    if not output.terminal:
        raise Problem(place, "name the terminal that this output uses")
    try:
        if Formula(output.control_v or name).inputs != [name]:
            raise ValueError(f'write it in terms of {name} alone, such as "{name} / 15"')
    except ValueError as error:
        raise Problem((*place, "control_v"), str(error)) from None
    low, high = output.span
    volts = output.control_volts(np.linspace(low, high / (HEADROOM if name == "volts" else 1), 64))
    if not (np.diff(volts) > 0).all():
        raise Problem((*place, "control_v"), "must rise over the whole of the output's range")
    if volts[0] < device.min_v or volts[-1] > device.max_v:
        raise Problem(
            (*place, "control_v"),
            f"the output's range needs {volts[0]:.3g} to {volts[-1]:.3g} V, but the device gives "
            f"{device.min_v:g} to {device.max_v:g} V",
        )
