"""A stirred calibration bath, and the sensors in it, each with errors planted from the seed."""

import zlib
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import Polynomial

from ..protocols import Block, Clock, Identity
from .instruments import SampleClock
from .plant import Array

Sensor = Callable[[Array], Array]  # from times to readings

_SETTLING_S = 120.0
_RIPPLE_K, _RIPPLE_S = 0.002, 47.0  # of the bath's own controller
_THERMOCOUPLE_NOISE_K = 0.03
_REFERENCE_NOISE_K = 0.002
_METER_NOISE = 0.004  # of the reading


def planted_error_k(seed: int, name: str) -> Polynomial:
    """What a thermocouple reads too high, against the true °C: offset, gain and curvature."""
    factors = _random(seed, "error", name).uniform(-1, 1, 3) * (0.4, 0.008, 4e-5)
    return Polynomial(factors)(Polynomial([-20.0, 1.0]))


def planted_flow_ratio(seed: int, celsius: Array | float) -> Array:
    """The true flow over what the meter's nominal formula gives. Oil thins as it warms."""
    gain, per_k = _random(seed, "error", "flow").uniform((0.03, 2e-4), (0.08, 6e-4))
    return np.asarray(1 + gain - per_k * (celsius - 20.0))


class Bath:
    """A calibration bath. `reference_uncertainty_k` is the 95 % bound of its reference's error."""

    def __init__(
        self, clock: Clock, seed: int, start_c: float, reference_uncertainty_k: float = 0.0
    ) -> None:
        self._clock = clock
        self._seed = seed
        self._from_c = self._to_c = start_c
        self._since_s = 0.0
        self._slip_rng = _random(seed, "hands", "")
        self._reference_error_k = self.slip(reference_uncertainty_k)
        self.meter_signal = 0.0

    def set_to(self, target_c: float, *, at_once: bool = False) -> None:
        """Give the bath a new target."""
        now_s = self._clock.now()
        self._from_c = target_c if at_once else float(self.celsius(np.array(now_s)))
        self._to_c = target_c
        self._since_s = now_s

    def celsius(self, time_s: Array) -> Array:
        """The true temperature at these times."""
        left = np.exp(-np.maximum(time_s - self._since_s, 0.0) / _SETTLING_S)
        ripple_k = _RIPPLE_K * np.sin(2 * np.pi * time_s / _RIPPLE_S)
        return self._to_c + (self._from_c - self._to_c) * left + ripple_k

    def slip(self, uncertainty: float) -> float:
        """One error of a scale, a stopwatch or a thermometer that has this 95 % bound."""
        return float(self._slip_rng.normal(0.0, uncertainty / 1.96))

    def thermocouple(self, name: str) -> Sensor:
        """A thermocouple in the bath, with its own error, lag and noise."""
        error_k = planted_error_k(self._seed, name)
        rng = _random(self._seed, "noise", name)
        lag_s = rng.uniform(1.0, 8.0)

        def read(time_s: Array) -> Array:
            true_c = self.celsius(time_s - lag_s)
            return true_c + error_k(true_c) + rng.normal(0.0, _THERMOCOUPLE_NOISE_K, len(time_s))

        return read

    def reference(self) -> Sensor:
        """The reference thermometer."""
        rng = _random(self._seed, "noise", "")
        return lambda time_s: (
            self.celsius(time_s)
            + rng.normal(self._reference_error_k, _REFERENCE_NOISE_K, len(time_s))
        )

    def meter(self) -> Sensor:
        """A flow meter that reads `meter_signal`, with noise."""
        rng = _random(self._seed, "noise", "meter")
        return lambda time_s: self.meter_signal * rng.normal(1.0, _METER_NOISE, len(time_s))


class BathReader:
    """A scanner of the sensors in a bath. An input with no sensor reads as missing."""

    def __init__(self, samples: SampleClock, sensors: Sequence[Sensor | None]) -> None:
        self._samples = samples
        self._sensors = sensors

    def open(self) -> Identity:
        return Identity("simulated scanner in a bath")

    def close(self) -> None:
        """There is no link to release."""

    def read(self) -> Block:
        time_s = self._samples.due() / self._samples.rate_hz
        columns = [sensor(time_s) if sensor else time_s * np.nan for sensor in self._sensors]
        return Block.of(time_s, np.column_stack(columns))


def _random(seed: int, *purpose: str) -> np.random.Generator:
    return np.random.default_rng([seed, *(zlib.crc32(word.encode()) for word in purpose)])
