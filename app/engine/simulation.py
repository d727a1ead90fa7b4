"""Puts simulated instruments, over one simulated plant, where a rig's devices would be."""

import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ...drivers.protocols import Reader
from ...drivers.sim.camera import SimulatedCamera
from ...drivers.sim.instruments import (
    Probe,
    SampleClock,
    SimulatedCooler,
    SimulatedReader,
    SimulatedSupply,
)
from ...drivers.sim.php import PulsatingPipe, Quantity, tilt_of
from ...drivers.sim.php_fluid import Array
from ..rig.plan import Plan, Step
from ..rig.rig import CoolerDevice, Rig, SupplyDevice
from ..rig.schema import Problem
from ..rig.units import CELSIUS, PASCALS
from .bench import Bench, poll_hz_at
from .clock import SteppedClock
from .sequencer import Sequencer


def check_rig_simulates(rig: Rig) -> None:
    if rig.simulation is None:
        raise Problem((), 'to simulate this rig, add simulation = "php" above its first table')
    for kind in ("supply", "cooler"):
        if (
            len(
                outputs := [n for n, o in rig.outputs.items() if rig.devices[o.device].kind == kind]
            )
            > 1
        ):
            raise Problem(("outputs", outputs[1]), f"the simulated pipe has only one {kind}")
    for name in rig.channels:
        _quantity(rig, name)


def check_plan_simulates(plan: Plan) -> None:
    tables = {(): plan.conditions} | {("steps", n): s.conditions for n, s in enumerate(plan.steps)}
    for place, conditions in tables.items():
        try:
            tilt_of(conditions.get("orientation", 0.0))
        except ValueError as error:
            raise Problem((*place, "conditions", "orientation"), str(error)) from None


def simulated_bench(
    rig: Rig,
    steps: list[Step],
    about: dict[str, Any],
    *,
    speed: float,
    seed: int,
    wait_for_start: bool = False,
    unattended: bool = False,
) -> Bench:
    clock = SteppedClock(speed)
    plant = PulsatingPipe(clock, seed)

    def parts(name: str) -> tuple[SampleClock, np.random.Generator]:
        noise = np.random.default_rng([seed, 1, zlib.crc32(name.encode())])
        return SampleClock(clock, rig.devices[name].rate_hz), noise

    readers: dict[str, Reader] = {}
    camera = None
    for name, device in rig.devices.items():
        samples, rng = parts(name)
        probes = [_probe(rig, channel) for channel in rig.channels_on(name)]
        if isinstance(device, SupplyDevice):
            limits = {"max_v": device.max_v, "max_a": device.max_a}
            readers[name] = SimulatedSupply(plant, samples, probes, rng, **limits)
        elif isinstance(device, CoolerDevice):
            readers[name] = SimulatedCooler(plant, samples, probes, rng)
        elif device.kind == "reader":
            readers[name] = SimulatedReader(plant, samples, probes, rng)
        elif rig.infrared:
            camera = SimulatedCamera(
                plant,
                samples,
                rng,
                shape=(device.height_px, device.width_px),
                tubes=rig.infrared.lines,
                tube_width_px=rig.infrared.tube_width_px,
            )
    return Bench(
        rig,
        clock,
        readers,
        camera,
        poll_hz={name: _poll_hz(device.rate_hz, speed) for name, device in rig.devices.items()},
        direct=partial(
            Sequencer,
            plan=steps,
            arrange=plant.arrange,
            wait_for_start=wait_for_start,
            unattended=unattended,
        ),
        longest_average_s=max(step.settings.average for step in steps),
        about=about | {"source": "simulation", "simulated": True, "seed": seed},
    )


def _poll_hz(rate_hz: float, speed: float) -> float:
    return min(rate_hz, poll_hz_at(speed))


def _quantity(rig: Rig, name: str) -> Quantity:
    """Where on the plant a channel sits follows from its input or its role."""
    channel = rig.channels[name]
    if rig.devices[channel.device].kind != "reader":
        return Quantity(channel.input)
    if channel.role and channel.role != "power":
        return Quantity(channel.role)
    if channel.unit == CELSIUS:
        return Quantity.AMBIENT
    raise Problem(("channels", name), "the simulated pipe has nothing for this channel to measure")


def _probe(rig: Rig, name: str) -> Probe:
    channel, quantity = rig.channels[name], _quantity(rig, name)
    fellows = [each for each in rig.channels if _quantity(rig, each) is quantity]
    to_raw = _inverse(channel.calibration, PASCALS.get(channel.unit, 1.0))
    return Probe(quantity, fellows.index(name), len(fellows), to_raw)


def _inverse(calibration: list[float], per_unit: float) -> Callable[[Array], Array] | None:
    """The raw reading that the rig's calibration turns back into the true value."""
    if calibration == [0.0, 1.0] and per_unit == 1.0:
        return None
    curve = Polynomial(calibration)
    slope = curve.deriv()

    def to_raw(true: Array) -> Array:
        wanted = true / per_unit
        raw = (wanted - calibration[0]) / (calibration[1] or 1.0)
        for _ in range(12 if len(calibration) > 2 else 0):  # Newton's method
            with np.errstate(all="ignore"):
                raw = raw - (curve(raw) - wanted) / slope(raw)
        return raw

    return to_raw
