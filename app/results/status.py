"""What the engine says of itself while it runs."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal, Self

from .steady import SettlingStatus
from .step import Figures


class Phase(StrEnum):
    """What the plan is doing."""

    IDLE = "idle"  # before the step at the cursor
    PROMPT = "prompt"
    BY_HAND = "by-hand"  # until the operator has set what the step asks for
    PREPARING = "preparing"  # until the cooling is confirmed, and the load may be raised
    SETTLING = "settling"
    AVERAGING = "averaging"
    RESTING = "resting"
    REPRIMING = "repriming"
    MANUAL = "manual"


@dataclass(kw_only=True)
class PlanStatus:
    """Where the plan or the replay stands. Steps count from 1."""

    state: Literal["ready", "running", "held", "replay"] | None = None
    step: int = 0
    steps: int = 0
    first_editable: int = 0
    phase: Phase = Phase.IDLE
    waits_for: str | None = None  # the step's `wait`
    left_s: float | None = None  # of a phase that has a length
    prompt: str | None = None


@dataclass(kw_only=True)
class SafetyStatus:
    """The trip, and every alarm and warning that stands."""

    trip: str | None = None
    unsafe: str | None = None
    alarms: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    heaters_off: bool = False  # by their readings


@dataclass(kw_only=True)
class LiveStatus(PlanStatus, SafetyStatus):
    """The whole status. With all its defaults, it stands for a run that has no engine."""

    time_s: float = 0.0
    speed: float | None = None  # of the clock; None is as fast as it goes
    bursts: bool = False  # whether the camera is read only now and then
    setpoints: dict[str, float] = field(default_factory=dict)
    heating: bool = False
    load_waits_for: str | None = None
    by_hand: dict[str, float] = field(default_factory=dict)  # what the operator is to set
    step_start_s: float | None = None
    settling: SettlingStatus | None = None
    stopping: bool = False
    faults: dict[str, bool] = field(default_factory=dict)  # that can be injected, and which are
    guard_pid: int | None = None
    saved_samples: int = 0
    revision: int = 0  # rises when events or step results have reached the disk
    now: Figures = field(default_factory=Figures)

    @property
    def has_engine(self) -> bool:
        """Whether an engine gave this status."""
        return self.state is not None

    @property
    def in_step(self) -> bool:
        """Whether a step is under way."""
        return self.step_start_s is not None

    def as_json(self) -> dict[str, Any]:
        """As it is sent to a window."""
        return vars(self) | {"now": self.now.data}

    @classmethod
    def from_json(cls, sent: dict[str, Any]) -> Self:
        """An engine of another version may send more keys, or fewer."""
        known = {key: sent[key] for key in sent.keys() & vars(cls())}
        known["now"] = Figures(sent.get("now"))
        return cls(**known)
