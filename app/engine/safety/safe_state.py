"""The safe state, for the engine and the guard alike: which outputs, in what order, and how."""

from typing import NamedTuple, cast

import numpy as np

from ....drivers.protocols import AnalogOutput, Cooler, Device, HandSet, Supply
from ...rig.rig import Rig


class Command(NamedTuple):
    """A call that a device took, as it is recorded."""

    action: str
    value: float | None


def safe_order(rig: Rig) -> list[str]:
    """Heaters first, then the rest; each group as the rig file lists it."""
    return sorted(rig.outputs, key=lambda name: name not in rig.heaters)


def drive(rig: Rig, name: str, device: Device, level: float | None) -> Command:
    """`level` is a heater's volts, or any other output's own value. None is off."""
    output = rig.outputs[name]
    kind = rig.devices[output.device].kind
    if kind == "manual":
        cast(HandSet, device).enter(level or 0.0)
        return Command("enter", level or 0.0)
    if kind == "supply":
        supply = cast(Supply, device)
        supply.make_safe() if level is None else supply.set_voltage(level)
        return Command("make_safe" if level is None else "set_voltage", level)
    suffix = f" {output.terminal}".rstrip()
    if level is None:
        cast(Cooler | AnalogOutput, device).make_safe(output.terminal)
        return Command(f"make_safe{suffix}", None)
    if kind == "cooler":
        cast(Cooler, device).set_temperature(level, output.terminal)
        return Command(f"set_temperature{suffix}", level)
    volts = float(output.control_volts(np.array(level)))
    cast(AnalogOutput, device).set_level(volts, output.terminal)
    return Command(f"set_level{suffix}", volts)


def safe_level(rig: Rig, name: str) -> float | None:
    return None if name in rig.heaters else rig.outputs[name].safe


def not_safe(unconfirmed: dict[str, str]) -> str:
    listed = "; ".join(f"{name} ({cause})" for name, cause in unconfirmed.items())
    return f"NOT CONFIRMED SAFE, switch off by hand: {listed}"
