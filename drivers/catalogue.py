"""Every driver that a rig can name: our own, and those that other packages register."""

from importlib.metadata import entry_points

from . import flir, keller, manual, meerstetter, ni
from .description import Driver
from .protocols import DeviceError
from .scpi import generic, keysight, supplies, vxi

_GROUP = "heatbench.drivers"
BUILT_IN = {
    "ni-daqmx": ni.DRIVER,
    "keysight-34970a": keysight.DRIVER,
    "vxi-e1411b": vxi.METER,
    "vxi-e1418a": vxi.CONVERTER,
    "gw-instek-psh": supplies.PSH,
    "gw-instek-psw": supplies.PSW,
    "meerstetter-tec": meerstetter.DRIVER,
    "keller-30": keller.DRIVER,
    "flir-gige": flir.DRIVER,
    "scpi-reader": generic.READER,
    "scpi-supply": generic.SUPPLY,
    "manual": manual.DRIVER,
}


def driver_names() -> list[str]:
    """The names of the built-in drivers, then of those that other packages register."""
    return list(dict.fromkeys([*BUILT_IN, *sorted(entry_points(group=_GROUP).names)]))


def load_driver(name: str) -> Driver | None:
    """The driver of this name, or None. Another package's code runs only now."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    for entry in entry_points(group=_GROUP, name=name):
        try:
            driver = entry.load()
        except Exception as error:
            raise DeviceError(f"{entry.value} did not load: {error!r}") from None
        if not isinstance(driver, Driver):
            raise DeviceError(f"{entry.value} is not a heatbench.drivers.Driver")
        return driver
    return None
