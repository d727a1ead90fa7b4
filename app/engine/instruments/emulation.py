"""Serves a rig's instruments on loopback, over one simulated plant, and writes the rig to match."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from ....drivers.scpi.ports import GpibAddress, gpib_numbers
from ....drivers.sim.wire import keller, meters, ni, supplies, tec
from ....drivers.sim.wire.base import Emulator, PlantClock
from ....drivers.sim.wire.ni_server import NiServer
from ....drivers.sim.wire.scpi import Prologix
from ....drivers.sim.wire.tcp import TcpServer
from ...errors import InputError
from ...rig.fluid import bore_m
from ...rig.loading import Source, load_rig
from ...rig.rig import Rig
from ...rig.schema import Problem
from ..clock import RealClock
from .hardware import check_wiring, driver_name, driver_of, setup_of
from .simulation import check_rig_simulates, simulated_devices

EMULATORS: dict[str | None, type[Emulator]] = {
    "ni-daqmx": ni.Chassis,
    "keysight-34970a": meters.KeysightEmulator,
    "vxi-e1411b": meters.VxiMeterEmulator,
    "vxi-e1418a": meters.VxiConverterEmulator,
    "gw-instek-psh": supplies.PshEmulator,
    "gw-instek-psw": supplies.PswEmulator,
    "meerstetter-tec": tec.TecEmulator,
    "keller-30": keller.KellerEmulator,
    "scpi-reader": meters.GenericMeterEmulator,
    "scpi-supply": supplies.GenericSupplyEmulator,
    "manual": meters.ManualEmulator,
}
_TICK_S = 0.1
_HEADING = "# Written by heatbench emulate. Its addresses hold for as long as that command runs."


@dataclass(frozen=True)
class Emulation:
    """A running set of emulators, and the rig file that reaches them."""

    rig_path: Path
    endpoints: dict[str, str]  # by device, as HOST:PORT
    emulators: dict[str, Any]
    plant: Any


@contextmanager
def emulating(source: Source, out: Path, speed: float = 1.0, seed: int = 0) -> Iterator[Emulation]:
    """Serve a rig's instruments. `speed` is the plant's: the instruments keep real time."""
    rig = load_rig(source)
    names = [name for name, device in rig.devices.items() if device.kind != "camera"]
    with source.checking():
        _check(rig, names)
    clock = RealClock()
    plant, twins = simulated_devices(rig, PlantClock(clock, speed), seed)
    emulators = {
        name: EMULATORS[driver_name(rig, name)](setup_of(rig, name, clock), twins[name], speed)
        for name in names
    }
    for output in rig.outputs.values():
        supply = emulators[output.device]
        if isinstance(supply, supplies.SupplyEmulator) and output.heater_ohm:
            supply.load_ohm = output.heater_ohm
    with ExitStack() as servers:
        on_bus = _gpib_addresses(rig, emulators)
        endpoints = _serve(emulators, on_bus, servers)
        path = out.absolute() / f"{source.path.stem}-emulated.toml"
        _write(path, _rig_table(rig, endpoints, on_bus, speed))
        servers.enter_context(_ticking(list(emulators.values())))
        yield Emulation(path, endpoints, emulators, plant)


def _check(rig: Rig, names: list[str]) -> None:
    for name in names:
        check_wiring(rig, name)
        if driver_name(rig, name) not in EMULATORS:
            text = "this driver has no emulator. To try the rig, use run --simulate"
            raise Problem(("devices", name, "driver"), text)
    check_rig_simulates(rig)


def _gpib_addresses(rig: Rig, emulators: dict[str, Emulator]) -> dict[str, GpibAddress]:
    """For the instruments that have no other link. Two with the same address are moved apart."""
    found: dict[str, GpibAddress] = {}
    for name, emulator in emulators.items():
        if example := gpib_numbers(driver_of(rig, name).example_address):
            primary, secondary = gpib_numbers(emulator.setup.address) or example
            while (primary, secondary) in found.values():
                primary += 1
            found[name] = (primary, secondary)
    return found


def _serve(
    emulators: dict[str, Any], on_bus: dict[str, GpibAddress], servers: ExitStack
) -> dict[str, str]:
    def start(server: TcpServer | NiServer) -> str:
        return servers.enter_context(closing(server)).address

    bus = {numbers: emulators[name] for name, numbers in on_bus.items()}
    gateway = start(TcpServer(lambda: Prologix(bus))) if bus else ""
    endpoints = {}
    for name, emulator in emulators.items():
        if name in on_bus:
            endpoints[name] = gateway
        elif isinstance(emulator, ni.Chassis):
            endpoints[name] = start(NiServer(emulator))
        else:
            endpoints[name] = start(TcpServer(lambda emulator=emulator: emulator))
    return endpoints


@contextmanager
def _ticking(emulators: list[Emulator]) -> Iterator[None]:
    done = threading.Event()

    def tick() -> None:
        while not done.wait(_TICK_S):
            for emulator in emulators:
                emulator.tick()

    thread = threading.Thread(target=tick, name="plant", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _rig_table(
    rig: Rig, endpoints: dict[str, str], on_bus: dict[str, GpibAddress], speed: float
) -> dict[str, Any]:
    """From the rig as it was loaded, so that it needs none of the files beside the original."""
    data = rig.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    data["emulated"] = True
    data["devices"] = {name: data["devices"][name] for name in endpoints}
    for name, device in data["devices"].items():
        device["address"], options = endpoints[name], device.get("options", {})
        options.pop("gateway", None)
        if name in on_bus:
            numbers = [str(each) for each in on_bus[name] if each is not None]
            device["address"] = "::".join(["GPIB0", *numbers, "INSTR"])
            device["options"] = options | {"gateway": endpoints[name]}
    for limit in data.get("limits", []):
        limit |= {key: value * speed for key, value in limit.items() if "rise_per_min" in key}
    if rig.fluid and bore_m(rig):
        data["fluid"]["inner_diameter_m"] = bore_m(rig)  # it may have come from [infrared]
    for key in ("infrared", "calibrations"):
        data.pop(key, None)
    data.get("safety", {}).pop("notify_file", None)  # a rehearsal wakes nobody
    return data


def _write(path: Path, table: dict[str, Any]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.read_bytes().startswith(_HEADING.encode()):
            raise InputError(f"{path}: this file was not written by emulate, so it is left alone")
        path.write_text(f"{_HEADING}\n{tomlkit.dumps(table)}", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: this cannot be written: {error.strerror}") from None
