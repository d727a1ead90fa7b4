"""Makes the real devices that a rig file names."""

import logging
import re
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from ....drivers import protocols
from ....drivers.catalogue import driver_names, load_driver
from ....drivers.description import Driver, Input, Options, Setup, SetupError
from ....drivers.protocols import Clock, Device, DeviceError
from ...errors import InputError
from ...rig.devices import INPUTS
from ...rig.rig import Rig
from ...rig.schema import Problem, require_known, suggest
from ...rig.tables.channels import Wiring
from ..clock import RealClock
from .identities import KnownIdentity

_log = logging.getLogger(__name__)
_PROTOCOLS = {
    "reader": protocols.Reader,
    "supply": protocols.Supply,
    "cooler": protocols.Cooler,
    "analog-output": protocols.AnalogOutput,
    "manual": protocols.HandSet,
    "camera": protocols.Camera,
}
_RATINGS = {"min_v", "max_v", "max_a", "width_px", "height_px"}


def list_drivers() -> dict[str, Driver]:
    """Every driver that can be used on this computer, by the name that a rig gives it."""
    found = {}
    for name in driver_names():
        try:
            found[name] = load_driver(name)
        except DeviceError as error:
            _log.warning("the driver %s: %s", name, error)
    return found


def check_rig_connects(rig: Rig) -> None:
    """Raises `Problem` if the file lacks what a connection needs. Touches no instrument."""
    for name in rig.devices:
        check_wiring(rig, name)
    check_addresses(rig, list(rig.devices))
    users: dict[str, str] = {}
    for name in rig.devices:
        for link in links_of(rig, name):
            first = users.setdefault(link, name)
            if first != name:
                text = f'"{first}" uses {link} already. Put their channels on one device'
                raise Problem(("devices", name, "address"), text)


def check_addresses(rig: Rig, names: list[str]) -> None:
    """Raises `Problem` if any of these devices needs an address and has none."""
    examples = {name: driver_of(rig, name).example_address for name in names}
    empty = [n for n in names if examples[n] and not rig.devices[n].address.strip()]
    if empty:
        listed = ", ".join(f'{name} (such as "{examples[name]}")' for name in empty)
        text = f"fill in the address of {listed}. To try the rig without them, add --simulate"
        raise Problem(("devices", empty[0], "address"), text)


def check_wiring(rig: Rig, name: str) -> None:
    """Raises `Problem` for whatever the device's driver would not take, an empty address aside."""
    device = rig.devices[name]
    driver = driver_of(rig, name)
    place = ("devices", name)
    if device.rate_hz > driver.most_hz:
        raise Problem((*place, "rate_hz"), f"this driver reads at {driver.most_hz:g} Hz at most")
    if device.kind == "manual" and device.address and not rig.emulated:
        raise Problem((*place, "address"), "a manual device has no address")
    _check_inputs(rig, name, driver)
    outputs = {n: output for n, output in rig.outputs.items() if output.device == name}
    for output, settings in outputs.items():
        if not re.fullmatch(driver.terminal_pattern, settings.terminal):
            text = f'write a terminal of {device.driver} like "{driver.example_terminal}"'
            raise Problem(("outputs", output, "terminal"), text)
    if device.kind in ("reader", "analog-output") and not (outputs or rig.channels_on(name)):
        raise Problem(place, "no channel or output uses this device")
    try:
        driver.check(setup_of(rig, name, RealClock()))
    except SetupError as error:
        raise Problem((*place, *error.keys), str(error)) from None


def make_device(rig: Rig, name: str, clock: Clock, known: KnownIdentity | None = None) -> Device:
    """A real device, not yet opened but with its libraries loaded, so that opening is quick."""
    kind = rig.devices[name].kind
    try:
        setup = setup_of(rig, name, clock)
        if known:
            setup = replace(setup, check_identity=known.check)
        device = driver_of(rig, name).kinds[kind](setup)
    except (DeviceError, Problem) as error:
        raise InputError(f"{name}: {error}") from None
    except Exception as error:
        raise InputError(f"{name}: its driver failed: {error!r}") from None
    methods = (each for each in dir(_PROTOCOLS[kind]) if not each.startswith("_"))
    lacking = [each for each in methods if not hasattr(device, each)]
    if lacking:
        raise InputError(f"{name}: its driver lacks {', '.join(lacking)}, which a {kind} needs")
    return device


def links_of(rig: Rig, name: str) -> list[str]:
    """The ports or DAQ modules that a device uses, spelt alike in every rig."""
    return driver_of(rig, name).links(setup_of(rig, name, RealClock()))


def driver_name(rig: Rig, name: str) -> str | None:
    """The name of a device's driver, or None if the rig gives none."""
    device = rig.devices[name]
    return device.driver or ("manual" if device.kind == "manual" else None)


def driver_of(rig: Rig, name: str) -> Driver:
    """A device's driver. Raises `Problem` if it is unknown, or drives another kind."""
    kind = rig.devices[name].kind
    wanted = driver_name(rig, name)
    place = ("devices", name, "driver")
    try:
        driver = load_driver(wanted) if wanted else None
    except DeviceError as error:
        raise Problem(place, str(error)) from None
    if driver and kind in driver.kinds:
        return driver
    fitting = [each for each, known in list_drivers().items() if kind in known.kinds]
    if not wanted:
        raise Problem(place, f"name its driver, or add --simulate. {suggest('', fitting)}")
    text = f'"{wanted}" drives no {kind}' if driver else f'there is no driver "{wanted}"'
    raise Problem(place, f"{text}. {suggest('' if driver else wanted, fitting)}")


def setup_of(rig: Rig, name: str, clock: Clock) -> Setup:
    """What a device's driver is told of the rig."""
    device = rig.devices[name]
    channels = rig.channels_on(name).values()
    return Setup(
        name,
        device.address.strip(),
        _options(name, device.options, driver_of(rig, name).options),
        device.rate_hz,
        clock,
        tuple(Input(c.input, c.thermocouple, c.input_range_v, c.grounding) for c in channels),
        {o.terminal: _safe_volts(rig, n) for n, o in rig.outputs.items() if o.device == name},
        **device.model_dump(include=_RATINGS),
    )


def _safe_volts(rig: Rig, name: str) -> float:
    output = rig.outputs[name]
    analog = rig.devices[output.device].kind == "analog-output"
    if analog and output.safe is not None and name not in rig.heaters:
        return float(output.control_volts(np.array(output.safe)))
    return 0.0


def _options(name: str, given: dict[str, Any], model: type[Options]) -> Options:
    place = ("devices", name, "options")
    for key in given:
        require_known((*place, key), "option", key, model.model_fields)
    try:
        return model.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        text = fault["msg"].replace("Input should", "must").removeprefix("Value error, ")
        if fault["type"] == "missing":
            text = "this driver needs this option"
        raise Problem((*place, *fault["loc"]), text) from None


def _check_inputs(rig: Rig, name: str, driver: Driver) -> None:
    device = rig.devices[name]
    users = {}
    for channel, wiring in rig.channels_on(name).items():
        place = ("channels", channel)
        for key in Wiring.model_fields.keys() - {"device", "input", *driver.wiring}:
            if getattr(wiring, key) is not None:
                raise Problem((*place, key), f"{driver_name(rig, name)} has no use for this key")
        if not re.fullmatch(driver.input_pattern, wiring.input):
            text = f'write an input of {device.driver} like "{driver.example_input}"'
            raise Problem((*place, "input"), text if driver.example_input else "leave this out")
        first = users.setdefault(wiring.input.casefold(), channel)
        if first != channel and wiring.input and device.kind not in INPUTS:
            raise Problem((*place, "input"), f'"{first}" reads this input already')
