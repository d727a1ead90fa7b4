"""The training menu's faults of the evaporator's sensors, on a simulated bench."""

from collections.abc import Callable, Mapping
from functools import partial

from ....drivers.sim.instruments import SimulatedReader
from ....drivers.sim.mishaps import FallenOff, Frozen, Mishap, Moved, Reversed, WildReading
from ...rig.rig import Rig

_Input = tuple[SimulatedReader, int]  # an instrument, and a column of its readings
_Fitting = tuple[_Input, Callable[[], Mishap]]


def sensor_faults(
    rig: Rig, twins: Mapping[str, SimulatedReader]
) -> dict[str, Callable[[bool], None]]:
    """By the words that the menu shows. Call one with True to cause it, and False to mend it."""
    hot = _inputs(rig, twins, "evaporator")
    if not hot:
        return {}
    first = next(iter(hot))
    room_c = rig.ambient_c
    kinds: dict[str, Callable[[], Mishap]] = {
        "Reversed thermocouple": partial(Reversed, room_c),
        "Sensor fallen off": partial(FallenOff, room_c + 3.0),
        "Frozen reading": Frozen,
    }
    menu: dict[str, list[_Fitting]] = {}
    for words, make in kinds.items():
        menu[f"{words}: {first}"] = [(hot[first], make)]
        if len(hot) > 1:
            menu[f"{words}: whole evaporator"] = [(each, make) for each in hot.values()]
    if cold := _inputs(rig, twins, "condenser"):
        ends = [list(hot.values()), list(cold.values())]
        menu["Swapped ends: evaporator and condenser"] = _moved(*ends) + _moved(*ends[::-1])
    return {words: partial(_switch, words, fittings) for words, fittings in menu.items()}


def wild_readings(rig: Rig, twins: Mapping[str, SimulatedReader]) -> dict[str, Callable[[], None]]:
    """By the words that the menu shows. Each call gives one."""
    first = list(_inputs(rig, twins, "evaporator").items())[:1]
    return {
        f"One wild reading: {name}": partial(_switch, "wild", [(sensor, WildReading)], True)
        for name, sensor in first
    }


def _inputs(rig: Rig, twins: Mapping[str, SimulatedReader], role: str) -> dict[str, _Input]:
    return {
        name: (twins[channel.device], list(rig.channels_on(channel.device)).index(name))
        for name, channel in rig.channels.items()
        if channel.role == role and channel.device in twins
    }


def _moved(inputs: list[_Input], places: list[_Input]) -> list[_Fitting]:
    points = [twin.points[column] for twin, column in places]
    return [(each, partial(Moved, points[n % len(points)])) for n, each in enumerate(inputs)]


def _switch(words: str, fittings: list[_Fitting], broken: bool) -> None:
    for (twin, column), make in fittings:
        # Replaced whole, since the instrument's own thread is reading it.
        others = {key: each for key, each in twin.mishaps.items() if key != (column, words)}
        twin.mishaps = (others | {(column, words): make()}) if broken else others
