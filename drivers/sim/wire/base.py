"""What every emulator has: a simulated twin behind it, and faults on demand."""

import random
import threading
import time
from enum import StrEnum
from typing import Any

import numpy as np

from ...description import Setup
from ...protocols import Clock
from ..plant import Array


class WireFault(StrEnum):
    """A fault that an emulator shows on demand."""

    STALL = "stall"  # it neither hears nor answers, as with a serial cable pulled
    GARBLE = "garble"
    LATE = "late"
    DROP = "drop"  # connections are cut, and new ones too
    OVERLOAD = "overload"  # its first input is overloaded or open, or its protection trips


class PlantClock:
    """Real time, or a multiple of it. The instruments themselves always keep real time."""

    def __init__(self, real: Clock, speed: float) -> None:
        self._real = real
        self.speed = speed

    def now(self) -> float:
        return self._real.now() * self.speed


class Emulator:
    """An instrument's protocol over a simulated twin. The clock in `setup` is the real one."""

    def __init__(self, setup: Setup, twin: Any, speed: float) -> None:
        self.setup = setup
        self.twin = twin
        self.fault: WireFault | None = None
        self.late_s = 1.5 * getattr(setup.options, "timeout_s", 1.0)
        self.lock = threading.RLock()
        self._speed = speed
        self._rng = random.Random(0)

    def tick(self) -> None:
        """Keep the plant up to date while nobody asks. It is called several times a second."""
        with self.lock:
            self.measure()

    def sample(self, time_s: Array) -> Array:
        """The twin's readings at these times. An open or overloaded input reads as infinite."""
        values = self.twin.sample(time_s * self._speed)
        values[:, list(self.twin.open_inputs)] = np.inf
        if self.fault == WireFault.OVERLOAD:
            values[:, :1] = np.inf
        return values

    def measure(self) -> dict[str, float]:
        """The present reading of each input, by its name."""
        row = self.sample(np.array([self.setup.clock.now()]))[0]
        return {each.name: float(value) for each, value in zip(self.setup.inputs, row, strict=True)}

    def drive(self, terminal: str, level_v: float) -> None:
        """Set an analog output. Whatever it controls saturates at the ends of its own range."""
        if level_v:
            self.twin.set_level(min(max(level_v, self.setup.min_v), self.setup.max_v), terminal)
        else:
            self.twin.make_safe(terminal)


class ByteEmulator(Emulator):
    """An emulator whose requests and replies travel in a stream of bytes."""

    END = b"\n"

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        """The whole requests, and what is left."""
        *requests, rest = received.split(self.END)
        return [each + self.END for each in requests], rest

    def answer(self, request: bytes) -> bytes:
        """Execute one request, and return its reply."""
        raise NotImplementedError

    def respond(self, request: bytes) -> bytes:
        """`answer`, as the present fault spoils it."""
        fault = self.fault
        if fault == WireFault.DROP:
            raise ConnectionResetError
        if fault == WireFault.STALL:
            return b""
        with self.lock:
            reply = self.answer(request)
        if reply and fault == WireFault.LATE:
            time.sleep(self.late_s)
        return self._garbled(reply) if reply and fault == WireFault.GARBLE else reply

    def _garbled(self, reply: bytes) -> bytes:
        """A burst of noise, such as a wrong baud rate or a loose plug makes."""
        start = self._rng.randrange(max(len(reply) - 2, 1))
        noise = bytes(self._rng.randrange(0x80, 0x100) for _ in range(self._rng.randint(2, 5)))
        return reply[:start] + noise + reply[start + 1 :]
