"""What a new rig starts from, and what comes with each kind of device that is added to it."""

from typing import Any

import tomlkit

from ...drivers import Driver
from .draft import Draft
from .loading import Kind, shipped
from .schema import FORMAT
from .units import CELSIUS, WATT

EMPTY = "empty"
DETAILS = ("operator", "sample", "fluid", "fill ratio")


def template_names() -> list[str]:
    """The benches that a new rig can start from."""
    return [*shipped("rig"), EMPTY]


def from_template(name: str) -> tuple[Draft, Draft]:
    """A rig, and a plan that fits it."""
    if name == EMPTY:
        return _new("rig", name="My bench", simulation="php"), _new("plan", name="My plan")
    return Draft.of("rig", name), Draft.of("plan", f"{name}-demo")


def _new(kind: Kind, **keys: str) -> Draft:
    values = {"format": FORMAT, **keys}
    return Draft(kind, values, tomlkit.dumps(values))


def add_device(rig: Draft, driver_name: str, driver: Driver, kind: str) -> None:
    """No guess is safe at a heater's resistance and limits, or at the tubes' length and wall.

    Those are left for the operator. A camera starts with one tube across the middle of its image.
    """
    stem = {"reader": "daq", "analog-output": "control", "manual": "meter"}.get(kind, kind)
    name = rig.free_name(stem, "devices")
    keys: dict[str, Any] = {"kind": kind, "driver": driver_name, "rate_hz": 1}
    if driver.example_address:
        keys["address"] = ""
    if kind == "camera":
        keys |= {"rate_hz": 15, "width_px": 320, "height_px": 240}
        placed = {
            "points": 100,
            "tube_width_px": 3,
            "tubes": [{"start": [20, 120], "end": [299, 120]}],
        }
        rig.set(("infrared",), rig.get(("infrared",), placed | {"wall": {}}))
    rig.set(("devices", name), keys)

    def signal(section: str, stem: str, **keys: Any) -> str:
        if "role" in keys and any(each.get("role") == keys["role"] for each in _signals(rig)):
            del keys["role"]
        made = rig.free_name(stem, section)
        rig.set((section, made), keys)
        return made

    def output(stem: str, **keys: Any) -> None:
        rig.set(("outputs", rig.free_name(stem, "outputs")), {"device": name, **keys})

    if kind == "supply":
        volts = signal("channels", f"{name}_v", device=name, input="voltage", unit="V")
        amps = signal("channels", f"{name}_a", device=name, input="current", unit="A")
        output(
            "power",
            measured=signal(
                "derived", "power", formula=f"{volts} * {amps}", unit=WATT, role="power"
            ),
        )
    elif kind == "manual":
        output(
            "power",
            unit=WATT,
            measured=signal("channels", "power", device=name, unit=WATT, role="power"),
        )
    elif kind == "cooler":
        signal("channels", f"{name}_c", device=name, input="object", unit=CELSIUS)
        output("condenser", min=5, max=40, safe=20)
    elif kind == "analog-output":
        output("level", terminal=driver.example_terminal)


def add_channel(rig: Draft, drivers: dict[str, Driver]) -> None:
    """Like the last one on a DAQ, on the next input."""
    readers = {n: d for n, d in rig.get(("devices",), {}).items() if d.get("kind") == "reader"}
    earlier = [(n, c) for n, c in rig.get(("channels",), {}).items() if c.get("device") in readers]
    name = "T1"
    keys = {"unit": CELSIUS}
    if earlier:
        name, keys = earlier[-1]
        word = (wired := str(keys.get("input", ""))).rstrip("0123456789")
        keys = keys | {"input": f"{word}{int(wired[len(word) :]) + 1}" if word != wired else wired}
    elif readers:
        device, settings = next(iter(readers.items()))
        keys = {"device": device, **first_wiring(drivers.get(settings.get("driver"))), **keys}
    rig.set(("channels", rig.free_name(name, "channels")), keys)


def first_wiring(driver: Driver | None) -> dict[str, str]:
    """The keys of a channel on a driver's first input."""
    if not driver:
        return {}
    thermocouple = {"thermocouple": "K"} if "thermocouple" in driver.wiring else {}
    return {"input": driver.example_input, **thermocouple}


def _signals(rig: Draft) -> list[dict[str, Any]]:
    return [*rig.get(("channels",), {}).values(), *rig.get(("derived",), {}).values()]
