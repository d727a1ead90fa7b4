"""Who decides when steps begin and end: a plan on a bench, or the record in a replay."""

from dataclasses import dataclass
from typing import Any, Protocol

from ..record.layout import Status
from ..results.status import PlanStatus
from ..results.step import EndedBy
from ..rig.rig import Rig
from .clock import RunClock
from .journal import Journal
from .outputs import Outputs
from .safety.limits import Limits
from .steps import StepLog


@dataclass(frozen=True)
class Ending:
    """How and why a run ended."""

    status: Status
    text: str
    failed: bool = False


@dataclass(frozen=True)
class EngineParts:
    """The parts of the engine that a director works with."""

    rig: Rig
    clock: RunClock
    journal: Journal
    outputs: Outputs
    limits: Limits
    steps: StepLog


class Director(Protocol):
    """Opens and closes the steps of a run."""

    held_since_s: float | None  # while the outputs stay as they are, with no plan to move them on

    def tick(self, now_s: float) -> Ending | None:
        """Move on, and say so when there is nothing left to do."""
        ...

    def command(self, name: str, arguments: dict[str, Any], now_s: float) -> None:
        """Carry out an operator's command, or raise `RefusedError`."""
        ...

    def outputs_ready(self, now_s: float) -> None:
        """Set-points that were held back have been applied."""
        ...

    def give_way(self, now_s: float, ended_by: EndedBy) -> None:
        """Something else has changed the outputs: end the open step, and wait to be started."""
        ...

    def status(self, now_s: float) -> PlanStatus:
        """For the window."""
        ...
