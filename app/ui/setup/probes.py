"""The Test button and the live readings. They connect and read, and never switch anything on."""

from collections.abc import Mapping
from typing import Any

from ....drivers import Driver
from ...engine.instruments.checking import DeviceCheck, try_device, try_devices
from ...engine.instruments.simulation import check_rig_simulates
from ...rig.loading import FileError, Source
from ...rig.rig import Rig
from ...rig.templates import first_wiring


def probe(
    source: Source, name: str, drivers: Mapping[str, Driver], *, simulate: bool
) -> DeviceCheck:
    """One device with its own channels, however unfinished the rest of the rig is."""
    whole = source.table()
    device = whole["devices"][name]

    def own(section: str) -> dict[str, Any]:
        return {n: each for n, each in whole.get(section, {}).items() if each.get("device") == name}

    channels = own("channels")
    if not channels and device.get("kind") == "reader":
        channels["test"] = {
            "device": name,
            "unit": "(first input)",
            **first_wiring(drivers.get(device.get("driver"))),
        }
    part = {key: whole[key] for key in ("simulation", "emulated") if key in whole} | {
        "devices": {name: device},
        "channels": channels or {"": {"device": "", "unit": "°C"}},  # a rig has at least one
        "outputs": own("outputs") if device.get("kind") == "analog-output" else {},
    }
    try:
        with source.checking():
            rig = Rig.model_validate(part)
            if not simulate:
                return try_device(rig, name)
            check_rig_simulates(rig)
            return try_devices(rig, simulate=True)[name]
    except FileError as fault:
        return DeviceCheck(None, "", error=in_window_words(fault.cause))


def in_window_words(fault: str) -> str:
    """A message for the terminal, with the window's buttons in place of options."""
    return fault.replace("add --simulate", "press Rehearse in simulation")


def reading_in_words(reading: Mapping[str, Any]) -> str:
    """A value with its unit, or why there is none."""
    if reading["value"] is None:
        return reading["fault"] or "no reading"
    return f"{reading['value']:.5g} {reading['unit']}"
