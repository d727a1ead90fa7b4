"""Serves a rig's instruments from this process, on 127.0.0.1."""

import socket
from contextlib import contextmanager

from heatbench.app.engine.instruments.emulation import emulating
from heatbench.app.rig.loading import Source
from heatbench.drivers.sim.wire.base import WireFault

from .runs import file_of


class Emulated:
    """`bench["heater"]` is that device's emulator, whose attributes are its state.

    A supply: `output_on`, `levels["voltage"]`, `trip()`. A TEC: `target_c()`, `watchdog_s`,
    `fail(number)`. An analog output: `levels_v[terminal]`. A manual device: `level`.
    Any input: `twin.open_inputs`, a set of columns.
    """

    def __init__(self, emulation):
        self.rig, self.endpoints = emulation.rig_path, emulation.endpoints
        self.plant, self._emulators = emulation.plant, emulation.emulators

    def __getitem__(self, device):
        return self._emulators[device]

    def fault(self, device, kind):
        """One of stall, garble, late, drop and overload, or None to end it."""
        self[device].fault = kind and WireFault(kind)

    def down(self, device):
        self.fault(device, "drop")

    def up(self, device):
        self.fault(device, None)

    def ask(self, device, query):
        """Over a connection of its own, as any other program would."""
        with connection(self.endpoints[device]) as link:
            link.write(query.encode() + b"\n")
            link.flush()
            return link.readline().decode().strip()


@contextmanager
def connection(endpoint):
    host, port = endpoint.split(":")
    with socket.create_connection((host, int(port)), 10) as link, link.makefile("rwb") as file:
        yield file


@contextmanager
def emulated(folder, rig="php", speed=1.0, seed=0):
    """`rig` is a shipped name, a path or TOML text. `speed` is the plant's."""
    folder.mkdir(parents=True, exist_ok=True)
    source = Source.find("rig", file_of(folder, "bench.toml", rig))
    with emulating(source, folder, speed, seed) as emulation:
        yield Emulated(emulation)
