"""What the engine asks of an instrument, real or simulated.

One thread owns a device and makes every call on it, so drivers need no locks. Every call that
waits for hardware has a timeout and raises `DeviceError` when it runs out. After a failed
call the next one may succeed. After three in a row the engine closes the device and opens it again.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray


class DeviceError(Exception):
    """The instrument did not answer, or refused."""


class LimitError(DeviceError):
    """A demand outside the instrument's range. It is refused, never clipped."""

    @classmethod
    def unless_within(cls, value: float, low: float, high: float, unit: str) -> None:
        """Raise this error unless the value lies from `low` to `high`."""
        if not low <= value <= high:  # written this way, NaN fails too
            raise cls(f"{value:g} {unit} is outside {low:g} to {high:g} {unit}")


class OutputChangedError(DeviceError):
    """The instrument answers, but an output is no longer as it was set."""


class Quality(IntEnum):
    """Why a reading is missing, if it is. Runs store these: add codes, never renumber them."""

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
    refused: int = 0  # frames that arrived incomplete since the last read


@dataclass(frozen=True)
class Identity:
    """What an instrument says of itself once it is connected."""

    text: str
    rate_hz: float | None = None  # of fresh readings, where the instrument decides it
    warnings: tuple[str, ...] = ()
    serials: Mapping[str, str] = field(default_factory=dict)  # of each module, if it has several

    def matches(self, other: "Identity") -> bool:
        """Whether both are one instrument: by the serials that both know, or else by the text."""
        if shared := self.serials.keys() & other.serials.keys():
            return all(self.serials[module] == other.serials[module] for module in shared)
        return self.text == other.text


class Clock(Protocol):
    """The run's clock."""

    def now(self) -> float:
        """Monotonic seconds since the run began."""
        ...


class Device(Protocol):
    """Any instrument."""

    def open(self) -> Identity:
        """Connect without switching anything on. It may be called again after `close`."""
        ...

    def close(self) -> None:
        """Disconnect, and leave the outputs as they are. It may be called twice."""


class Reader(Device, Protocol):
    """An instrument that gives readings."""

    def read(self) -> Block:
        """Everything sampled since the last call, which may be nothing."""
        ...


class Supply(Reader, Protocol):
    """A DC supply. Its inputs are named `voltage` and `current`."""

    def set_voltage(self, setpoint_v: float) -> None:
        """Set the voltage and switch the output on."""

    def make_safe(self) -> None:
        """Switch the output off, and raise `DeviceError` unless it is confirmed off."""


class Cooler(Reader, Protocol):
    """A temperature controller. Its inputs are named `object` and `sink`."""

    def set_temperature(self, setpoint_c: float, terminal: str = "") -> None:
        """Set the target and start regulating. `terminal` chooses among several channels."""

    def make_safe(self, terminal: str | None = None) -> None:
        """Stop driving one channel's element, or all, and confirm it."""


class AnalogOutput(Reader, Protocol):
    """Control voltages. It has no inputs: `read` only proves the link and feeds a watchdog."""

    def set_level(self, setpoint_v: float, terminal: str) -> None:
        """Set one terminal's voltage."""

    def make_safe(self, terminal: str | None = None) -> None:
        """Bring one terminal, or all, to 0 V, and confirm it."""


class HandSet(Reader, Protocol):
    """Something that the operator sets. It reads as whatever was typed last."""

    def enter(self, value: float) -> None:
        """Take the value that the operator typed."""


@runtime_checkable
class OffWhenUnheard(Protocol):
    """A device whose `open` sends the command for off if it gets no answer, unless told not to."""

    off_when_unheard: bool


class Camera(Device, Protocol):
    """A thermal camera."""

    def start(self) -> None:
        """Stream from now on."""

    def stop(self) -> None:
        """End the stream."""

    def allow_shutter(self, allowed: bool) -> None:
        """A shutter correction freezes the image, so it is forbidden during a capture."""

    def read(self) -> Frames:
        """The frames taken since the last call, which may be none."""
        ...
