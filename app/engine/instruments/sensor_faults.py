"""The training menu's faults of the evaporator's sensors, on a simulated bench."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from ....drivers.sim.instruments import SimulatedReader
from ....drivers.sim.sensor_faults import (
    FallenOff,
    Frozen,
    InjectedFault,
    Moved,
    Reversed,
    WildReading,
)
from ...rig.rig import Rig

Fault = Callable[[bool], None]  # called with True to cause it, and with False to clear it
_Input = tuple[SimulatedReader, int]  # an instrument, and a column of its readings
_Injection = tuple[_Input, Callable[[], InjectedFault]]


@dataclass(frozen=True)
class PassingFault:
    """A fault that happens once, and leaves nothing to clear."""

    happen: Callable[[], None]

    def __call__(self, on: bool) -> None:
        if on:
            self.happen()


def sensor_faults(rig: Rig, twins: Mapping[str, SimulatedReader]) -> dict[str, Fault]:
    """The sensor faults that can be injected, by their labels in the window's menu."""
    hot = _inputs(rig, twins, "evaporator")
    if not hot:
        return {}
    first = next(iter(hot))
    room_c = rig.ambient_c
    kinds: dict[str, Callable[[], InjectedFault]] = {
        "Reversed thermocouple": partial(Reversed, room_c),
        "Sensor fallen off": partial(FallenOff, room_c + 3.0),
        "Frozen reading": Frozen,
    }
    menu: dict[str, list[_Injection]] = {}
    for label, make in kinds.items():
        menu[f"{label}: {first}"] = [(hot[first], make)]
        if len(hot) > 1:
            menu[f"{label}: whole evaporator"] = [(each, make) for each in hot.values()]
    if cold := _inputs(rig, twins, "condenser"):
        ends = [list(hot.values()), list(cold.values())]
        menu["Swapped ends: evaporator and condenser"] = _moved(*ends) + _moved(*ends[::-1])
    wild = PassingFault(partial(_switch, "wild", [(hot[first], WildReading)], True))
    return {
        f"Open thermocouple: {first}": partial(_open_input, *hot[first]),
        **{label: partial(_switch, label, injections) for label, injections in menu.items()},
        f"One wild reading: {first}": wild,
    }


def _inputs(rig: Rig, twins: Mapping[str, SimulatedReader], role: str) -> dict[str, _Input]:
    return {
        name: (twins[channel.device], list(rig.channels_on(channel.device)).index(name))
        for name, channel in rig.channels.items()
        if channel.role == role and channel.device in twins
    }


def _moved(inputs: list[_Input], places: list[_Input]) -> list[_Injection]:
    points = [twin.points[column] for twin, column in places]
    return [(each, partial(Moved, points[n % len(points)])) for n, each in enumerate(inputs)]


def _open_input(twin: SimulatedReader, column: int, broken: bool) -> None:
    twin.open_inputs = twin.open_inputs | {column} if broken else twin.open_inputs - {column}


def _switch(label: str, injections: list[_Injection], broken: bool) -> None:
    for (twin, column), make in injections:
        # Replaced whole, since the instrument's own thread is reading it.
        others = {key: each for key, each in twin.sensor_faults.items() if key != (column, label)}
        twin.sensor_faults = (others | {(column, label): make()}) if broken else others
