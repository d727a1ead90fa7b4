"""What can go wrong with a simulated temperature sensor while it goes on giving numbers."""

from dataclasses import dataclass

import numpy as np

from .plant import Array, Plant, Point


class InjectedFault:
    """Changes one sensor's readings. It begins with the first of them that it is given."""

    def sensed(self, true_c: Array, time_s: Array, plant: Plant) -> Array:
        """The temperature at the sensor's tip, where that should be `true_c`."""
        return true_c

    def shown(self, reading_c: Array) -> Array:
        """What the instrument makes of a reading, noise and all."""
        return reading_c


@dataclass
class Reversed(InjectedFault):
    """A thermocouple's leads are crossed, which mirrors it about the cold junction."""

    junction_c: float

    def shown(self, reading_c: Array) -> Array:
        return 2 * self.junction_c - reading_c


@dataclass
class Moved(InjectedFault):
    """The sensor sits somewhere else."""

    point: Point

    def sensed(self, true_c: Array, time_s: Array, plant: Plant) -> Array:
        return plant.sense([self.point], time_s)[:, 0]


@dataclass
class FallenOff(InjectedFault):
    """The sensor hangs in the air, and cools to it."""

    air_c: float
    lag_s: float = 20.0
    _start: tuple[float, float] | None = None

    def sensed(self, true_c: Array, time_s: Array, plant: Plant) -> Array:
        self._start = self._start or (float(time_s[0]), float(true_c[0]))
        start_s, start_c = self._start
        left = np.exp(-np.maximum(time_s - start_s, 0.0) / self.lag_s)
        air_c = min(self.air_c, start_c)  # it is the bench that warms the air
        return air_c + (start_c - air_c) * left


class Frozen(InjectedFault):
    """The instrument repeats one value."""

    _value: float | None = None

    def shown(self, reading_c: Array) -> Array:
        if self._value is None:
            self._value = float(reading_c[0])
        return np.full(len(reading_c), self._value)


class WildReading(InjectedFault):
    """One reading is far too high, as when a contactor switches nearby."""

    _by_k = 150.0

    def shown(self, reading_c: Array) -> Array:
        reading_c = reading_c.copy()
        reading_c[0] += self._by_k
        self._by_k = 0.0
        return reading_c
