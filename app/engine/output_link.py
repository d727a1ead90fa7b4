"""The way from one output to its device."""

import math
from functools import partial

from ...drivers.protocols import Device
from ..rig.rig import Rig
from .clock import RunClock
from .journal import Journal
from .safety import safe_state
from .workers import Worker


class OutputLink:
    """Sends one output's level through its device's worker, and knows when it was taken."""

    def __init__(
        self, rig: Rig, name: str, device: Device, worker: Worker, clock: RunClock, journal: Journal
    ) -> None:
        self.name = name
        self.worker = worker
        self.level: float | None = None  # a heater's volts, or the output's own value; None is off
        self.safe = True  # whether the level is the output's safe one
        self.sent_s = self.taken_s = -math.inf
        self._rig = rig
        self._device = device
        self._clock = clock
        self._journal = journal

    @property
    def pending(self) -> bool:
        return self.worker.has_pending(self.name)

    @property
    def cause(self) -> str:
        """Why the level is still pending."""
        return f"{self.worker.name}: {self.worker.last_error or 'no answer'}"

    def send(self, level: float | None, *, safe: bool = False) -> None:
        self.level = level
        self.safe = safe
        self.sent_s = self._clock.now()
        self.worker.submit(self.name, partial(self._carry_out, level), safe=safe)

    def send_again(self) -> None:
        if self.sent_s > -math.inf and not self.pending:
            self.send(self.level, safe=self.safe)

    def _carry_out(self, level: float | None) -> None:
        """In the device's own thread."""
        command = safe_state.drive(self._rig, self.name, self._device, level)
        self.taken_s = self._clock.now()
        self._journal.recorder.command(self.taken_s, self.worker.name, *command)
