"""Faults that an operator can inject into a simulated bench, to learn what each looks like."""

from collections.abc import Mapping
from functools import partial

from ....drivers.protocols import Device
from ....drivers.sim.instruments import SimulatedReader
from ....drivers.sim.outputs import SimulatedCooler, SimulatedSource, SimulatedSupply
from ...rig.rig import Rig
from .sensor_faults import Fault, PassingFault, sensor_faults

__all__ = ["Fault", "PassingFault", "faults_of"]


def faults_of(rig: Rig, devices: Mapping[str, Device]) -> dict[str, Fault]:
    """Every fault that can be injected, by its label in the window's menu."""
    twins = {name: each for name, each in devices.items() if isinstance(each, SimulatedReader)}
    if not twins:
        return {}
    faults = sensor_faults(rig, twins)
    for name in rig.heaters[:1]:
        twin = twins[rig.outputs[name].device]
        if isinstance(twin, SimulatedSource):
            faults |= _heater_faults(rig, name, twin)
    for name, twin in twins.items():
        if isinstance(twin, SimulatedCooler):
            faults[f"Lost cooling: {name}"] = twin.break_down
    for name, twin in twins.items():
        if rig.devices[name].kind != "manual":
            faults[f"Pulled cable: {name}"] = partial(setattr, twin, "unplugged")
    return faults


def _heater_faults(rig: Rig, name: str, twin: SimulatedSource) -> dict[str, Fault]:
    device = rig.outputs[name].device
    terminal = rig.outputs[name].terminal
    faults: dict[str, Fault] = {
        f"Knob turned up, or switched on: {name}": PassingFault(partial(twin.turn_knob, terminal)),
        f"Supply in local mode: {name}": partial(twin.set_local, terminal),
    }
    if isinstance(twin, SimulatedSupply):
        faults[f"Heater of half the resistance: {name}"] = twin.short_heater
        faults[f"Current reading drops out: {name}"] = partial(setattr, twin, "current_drops_out")
    faults[f"Link reset for a moment: {device}"] = PassingFault(twin.reset_link)
    faults[f"Another instrument at the address: {device}"] = twin.swap_instrument
    return faults
