"""What can go wrong with a simulated temperature sensor while it goes on giving numbers."""

import numpy as np

from .plant import Array, Plant, Point


class Mishap:
    """Changes one sensor's readings. It begins with the first of them that it is given."""

    def sensed(self, true_c: Array, time_s: Array, plant: Plant) -> Array:
        """The temperature at the sensor's tip, where that should be `true_c`."""
        return true_c

    def shown(self, reading_c: Array) -> Array:
        """What the instrument makes of a reading, noise and all."""
        return reading_c


class Reversed(Mishap):
    """A thermocouple's leads are crossed, which mirrors it about the cold junction."""

    def __init__(self, junction_c: float) -> None:
        self._junction_c = junction_c

    def shown(self, reading_c: Array) -> Array:
        return 2 * self._junction_c - reading_c


class Moved(Mishap):
    """The sensor sits somewhere else."""

    def __init__(self, point: Point) -> None:
        self._point = point

    def sensed(self, true_c: Array, time_s: Array, plant: Plant) -> Array:
        return plant.sense([self._point], time_s)[:, 0]


class FallenOff(Mishap):
    """The sensor hangs in the air, and cools to it."""

    def __init__(self, air_c: float, lag_s: float = 20.0) -> None:
        self._air_c = air_c
        self._lag_s = lag_s
        self._start: tuple[float, float] | None = None

    def sensed(self, true_c: Array, time_s: Array, plant: Plant) -> Array:
        self._start = self._start or (float(time_s[0]), float(true_c[0]))
        start_s, start_c = self._start
        left = np.exp(-np.maximum(time_s - start_s, 0.0) / self._lag_s)
        air_c = min(self._air_c, start_c)  # it is the bench that warms the air
        return air_c + (start_c - air_c) * left


class Frozen(Mishap):
    """The instrument repeats one value."""

    def __init__(self) -> None:
        self._value: float | None = None

    def shown(self, reading_c: Array) -> Array:
        if self._value is None:
            self._value = float(reading_c[0])
        return np.full(len(reading_c), self._value)


class WildReading(Mishap):
    """One reading is far too high, as when a contactor switches nearby."""

    def __init__(self, by_k: float = 150.0) -> None:
        self._by_k = by_k

    def shown(self, reading_c: Array) -> Array:
        reading_c = reading_c.copy()
        reading_c[0] += self._by_k
        self._by_k = 0.0
        return reading_c
