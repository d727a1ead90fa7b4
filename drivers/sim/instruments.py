"""Simulated scanner, supply and Peltier controller: the plant's truth, plus noise and limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..protocols import Block, Clock, LimitError
from .php import PulsatingPipe, Quantity
from .php_fluid import Array

_NOISE = {
    Quantity.EVAPORATOR_PRESSURE: 40.0,
    Quantity.CONDENSER_PRESSURE: 40.0,
    Quantity.VOLTAGE: 0.004,
    Quantity.CURRENT: 0.002,
    Quantity.OBJECT: 0.005,
    Quantity.SINK: 0.005,
}
_THERMOCOUPLE_NOISE_K = 0.03
_VOLT_STEP = 0.02


@dataclass(frozen=True)
class Probe:
    """A sensor on the plant. `place` of `places` says which, where a part has several."""

    quantity: Quantity
    place: int = 0
    places: int = 1
    to_raw: Callable[[Array], Array] | None = None  # for example pascals to a transducer's volts


class SampleClock:
    """A hardware-timed sample clock: sample n is taken at n / rate."""

    def __init__(self, clock: Clock, rate_hz: float) -> None:
        self._clock, self.rate_hz = clock, rate_hz
        self._taken = 0

    def due(self) -> Array:
        """The numbers of the samples taken since the last call."""
        first, self._taken = self._taken, math.floor(self._clock.now() * self.rate_hz + 1e-6)
        return np.arange(first + 1.0, self._taken + 1.0)


class SimulatedReader:
    _IDENTITY = "simulated scanner"

    def __init__(
        self,
        plant: PulsatingPipe,
        samples: SampleClock,
        probes: Sequence[Probe],
        rng: np.random.Generator,
    ) -> None:
        self._plant, self._samples, self._probes, self._rng = plant, samples, probes, rng
        self._noise = np.array([_NOISE.get(p.quantity, _THERMOCOUPLE_NOISE_K) for p in probes])
        self._groups: dict[tuple[Quantity, int], tuple[list[int], list[int]]] = {}
        for column, probe in enumerate(probes):
            columns, places = self._groups.setdefault((probe.quantity, probe.places), ([], []))
            columns.append(column)
            places.append(probe.place)

    def open(self) -> str:
        self._samples.due()
        return self._IDENTITY

    def close(self) -> None:
        """There is no link to release."""

    def read(self) -> Block:
        time_s = self._samples.due() / self._samples.rate_hz
        values = self._noise * self._rng.standard_normal((len(time_s), len(self._probes)))
        for (quantity, count), (columns, places) in self._groups.items():
            values[:, columns] += self._plant.sense(quantity, count, time_s)[:, places]
        for column, probe in enumerate(self._probes):
            if probe.to_raw:
                values[:, column] = probe.to_raw(values[:, column])
        return Block.of(time_s, values)


class SimulatedSupply(SimulatedReader):
    _IDENTITY = "simulated DC supply"

    def __init__(
        self,
        plant: PulsatingPipe,
        samples: SampleClock,
        probes: Sequence[Probe],
        rng: np.random.Generator,
        *,
        max_v: float,
        max_a: float,
    ) -> None:
        super().__init__(plant, samples, probes, rng)
        self._max_v, self._max_a = max_v, max_a

    def set_voltage(self, setpoint_v: float) -> None:
        if not 0.0 <= setpoint_v <= self._max_v:
            raise LimitError(f"{setpoint_v} V is outside 0 to {self._max_v} V")
        self._plant.drive_heater(round(setpoint_v / _VOLT_STEP) * _VOLT_STEP, self._max_a)

    def make_safe(self) -> None:
        self._plant.drive_heater(0.0, self._max_a)


class SimulatedCooler(SimulatedReader):
    _IDENTITY = "simulated Peltier controller"

    def set_temperature(self, setpoint_c: float) -> None:
        if not -40.0 <= setpoint_c <= 120.0:
            raise LimitError(f"{setpoint_c} °C is outside -40 to 120 °C")
        self._plant.drive_cooler(setpoint_c)

    def make_safe(self) -> None:
        self._plant.drive_cooler(None)
