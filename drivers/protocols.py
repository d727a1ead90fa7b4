"""What the engine asks of an instrument, real or simulated.

One thread owns a device and makes every call on it, so drivers need no locks. Every call that
waits for hardware has a timeout and raises `DeviceError` when it runs out.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray


class DeviceError(Exception):
    """The instrument did not answer, or refused."""


class LimitError(DeviceError):
    """A demand outside the instrument's range. It is refused, never clipped."""


class Quality(IntEnum):
    """Stored in runs: add codes, never renumber them."""

    GOOD = 0
    MISSING = 1
    OVER_RANGE = 2
    OPEN_SENSOR = 3


@dataclass(frozen=True)
class Block:
    """Readings in rising time: a row a sample, a column an input."""

    time_s: NDArray[np.float64]
    values: NDArray[np.float64]
    quality: NDArray[np.uint8]

    @classmethod
    def of(cls, time_s: NDArray[np.float64], values: NDArray[np.float64]) -> "Block":
        """A block in which whatever is not a number is missing."""
        return cls(time_s, values, (~np.isfinite(values)).view(np.uint8))


@dataclass(frozen=True)
class Frames:
    """Temperature-linear images, shaped (frames, rows, columns)."""

    time_s: NDArray[np.float64]
    counts: NDArray[np.uint16]
    kelvin_per_count: float


class Clock(Protocol):
    def now(self) -> float:
        """Monotonic seconds since the run began."""
        ...


@runtime_checkable
class Device(Protocol):
    def open(self) -> str:
        """Connect without switching anything on. Returns the instrument's identity."""
        ...

    def close(self) -> None: ...


@runtime_checkable
class Reader(Device, Protocol):
    def read(self) -> Block:
        """Everything sampled since the last call, which may be nothing."""
        ...


@runtime_checkable
class Supply(Reader, Protocol):
    """A DC supply. Its inputs are named `voltage` and `current`."""

    def set_voltage(self, setpoint_v: float) -> None:
        """Set the voltage and switch the output on."""
        ...

    def make_safe(self) -> None:
        """Switch the output off, and raise `DeviceError` unless it is confirmed off."""
        ...


@runtime_checkable
class Cooler(Reader, Protocol):
    """A temperature controller. Its inputs are named `object` and `sink`."""

    def set_temperature(self, setpoint_c: float) -> None:
        """Set the target and start regulating."""
        ...

    def make_safe(self) -> None:
        """Stop driving the element."""
        ...


@runtime_checkable
class Camera(Device, Protocol):
    def start(self) -> None:
        """Stream from now on."""
        ...

    def stop(self) -> None: ...

    def read(self) -> Frames:
        """The frames taken since the last call, which may be none."""
        ...
