"""Faults that an operator can inject into a simulated bench, to learn what each looks like."""

from collections.abc import Callable, Mapping
from functools import partial

from ....drivers.protocols import Device
from ....drivers.sim.instruments import SimulatedReader
from ....drivers.sim.outputs import SimulatedCooler
from ...rig.rig import Rig

Fault = Callable[[bool], None]


def faults_of(rig: Rig, devices: Mapping[str, Device]) -> dict[str, Fault]:
    """By the words that the window's menu shows."""
    twins = {name: each for name, each in devices.items() if isinstance(each, SimulatedReader)}
    if not twins:
        return {}
    faults: dict[str, Fault] = {}
    for name in [each for each in rig.with_role("evaporator") if each in rig.channels][:1]:
        device = rig.channels[name].device
        column = list(rig.channels_on(device)).index(name)
        faults[f"Open thermocouple: {name}"] = partial(_open_input, twins[device], column)
    for name, twin in twins.items():
        if isinstance(twin, SimulatedCooler):
            faults[f"Lost cooling: {name}"] = twin.break_down
    for name, twin in twins.items():
        if rig.devices[name].kind != "manual":
            faults[f"Pulled cable: {name}"] = partial(setattr, twin, "unplugged")
    return faults


def _open_input(twin: SimulatedReader, column: int, broken: bool) -> None:
    twin.open_inputs = twin.open_inputs | {column} if broken else twin.open_inputs - {column}
