"""Faults that an operator can inject into a simulated bench, to learn what each looks like."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from ....drivers.protocols import Device
from ....drivers.sim.instruments import SimulatedReader
from ....drivers.sim.outputs import SimulatedCooler, SimulatedSource, SimulatedSupply
from ...rig.rig import Rig
from .sensor_faults import sensor_faults, wild_readings

Fault = Callable[[bool], None]  # called with True to cause it, and with False to mend it


@dataclass(frozen=True)
class PassingFault:
    """A fault that happens once, and leaves nothing to mend."""

    happen: Callable[[], None]

    def __call__(self, on: bool) -> None:
        if on:
            self.happen()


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
    faults |= sensor_faults(rig, twins)
    faults |= {words: PassingFault(happen) for words, happen in wild_readings(rig, twins).items()}
    for name in rig.heaters[:1]:
        if isinstance(twin := twins[rig.outputs[name].device], SimulatedSource):
            faults |= _heater_faults(rig, name, twin)
    for name, twin in twins.items():
        if isinstance(twin, SimulatedCooler):
            faults[f"Lost cooling: {name}"] = twin.break_down
    for name, twin in twins.items():
        if rig.devices[name].kind != "manual":
            faults[f"Pulled cable: {name}"] = partial(setattr, twin, "unplugged")
    return faults


def _heater_faults(rig: Rig, name: str, twin: SimulatedSource) -> dict[str, Fault]:
    device, terminal = rig.outputs[name].device, rig.outputs[name].terminal
    faults: dict[str, Fault] = {
        f"Knob turned up, or switched on: {name}": PassingFault(partial(twin.turn_knob, terminal)),
        f"Supply in local mode: {name}": partial(twin.set_local, terminal),
    }
    if isinstance(twin, SimulatedSupply):
        faults[f"Heater of half the resistance: {name}"] = twin.short_heater
        faults[f"Current reading drops out: {name}"] = partial(setattr, twin, "current_drops_out")
    faults[f"Link reset for a moment: {device}"] = PassingFault(twin.reset_link)
    faults[f"Another instrument at the address: {device}"] = twin.swap_for_stranger
    return faults


def _open_input(twin: SimulatedReader, column: int, broken: bool) -> None:
    twin.open_inputs = twin.open_inputs | {column} if broken else twin.open_inputs - {column}
