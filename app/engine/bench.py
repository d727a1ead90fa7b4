"""Everything that the engine is handed: a rig, a clock, devices and a director."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...drivers.protocols import Camera, Reader
from ..record.recorder import EarlierPart
from ..rig.rig import Rig
from .clock import RunClock
from .director import Director, EngineParts
from .instruments.faults import Fault
from .instruments.identities import KnownIdentity

POLL_HZ = 10.0


@dataclass(frozen=True)
class Bench:
    """What one run works with, be it real, simulated or replayed."""

    rig: Rig
    clock: RunClock
    readers: dict[str, Reader]  # outputs too
    camera: Camera | None
    poll_hz: dict[str, float]  # a device
    direct: Callable[[EngineParts], Director]
    longest_average_s: float
    about: dict[str, Any]  # stored with the run
    tick_s: float = 1.0  # how often steady state, power and plan are looked at
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    attended: bool = False  # whether anybody can acknowledge a trip
    simulated_hand_s: float | None = None
    faults: dict[str, Fault] = field(default_factory=dict)
    notify: list[str] = field(default_factory=list)  # Apprise addresses: secret, never stored
    identities: dict[str, KnownIdentity] = field(default_factory=dict)  # that the drivers check
    earlier: EarlierPart | None = None  # in a run that is resumed
    # If its earlier part was not confirmed safe: the watts at which hand-set heaters were left.
    left_on: dict[str, float] | None = None

    @property
    def real(self) -> bool:
        """Whether the devices are outside this process, and outlive it."""
        return self.about["source"] == "instruments"


def poll_hz_at(speed: float) -> float:
    """A fast clock reads in blocks of a second. Decisions fall on whole seconds either way."""
    return POLL_HZ if speed <= 5 else 1.0
