"""Turns breaches and lost devices into a trip, and keeps it latched until it is acknowledged."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...errors import RefusedError
from ...record.layout import Status
from ...rig.outputs import after_setting, unmet_need
from ...rig.plan import describe
from ..director import Director, Ending, Stage
from ..workers import Worker
from .limits import Breach
from .safe_state import not_safe

_HUNG_TICKS = 20  # in one round of a device. Counted, not timed: the computer may have slept


class Interlock:
    """With nobody `attended` to acknowledge it, a trip ends the run."""

    def __init__(
        self, stage: Stage, director: Director, workers: Mapping[str, Worker], *, attended: bool
    ) -> None:
        self.trip: Breach | None = None
        self._stage, self._director, self._workers = stage, director, workers
        self._attended = attended
        driven = {output.device for output in stage.rig.outputs.values()}
        self._drivers = [worker for name, worker in workers.items() if name in driven]
        self._unconfirmed: dict[str, str] = {}
        self._busy: dict[str, tuple[float | None, int]] = {}

    @property
    def safe(self) -> bool:
        """Whether the full safe state has been demanded."""
        return self.trip is not None and not self.trip.setpoints

    def watch(self, now_s: float) -> None:
        """At every reading."""
        stage = self._stage
        for breach in stage.limits.check(now_s, stage.outputs.heating_w):
            self.act(breach)
        if fault := self._device_fault():
            self.act(Breach(now_s, fault))
        stage.outputs.advance(now_s)
        unconfirmed = stage.outputs.unconfirmed(now_s)
        if unconfirmed.keys() - self._unconfirmed.keys():
            stage.journal.log("unsafe", not_safe(unconfirmed))
        elif self._unconfirmed and not unconfirmed:
            stage.journal.log("safe", "The safe state is now confirmed")
        self._unconfirmed = unconfirmed

    def tick(self, now_s: float) -> Ending | None:
        stage, safety = self._stage, self._stage.rig.safety
        for breach in stage.limits.check_trends(now_s, stage.outputs.heating_w):
            self.act(breach)
        for worker in self._drivers:
            busy_s, (before_s, ticks) = worker.busy_since_s, self._busy.get(worker.name, (None, 0))
            ticks = ticks + 1 if busy_s is not None and busy_s == before_s else 0
            self._busy[worker.name] = busy_s, ticks
            if ticks >= _HUNG_TICKS:
                # Only the guard can reach this output now, and only once the engine has gone.
                self.act(Breach(now_s, f"The driver of {worker.name} has hung"))
                return self.ending()
        if self.trip and not self.safe and now_s >= self.trip.time_s + safety.acknowledge_within:
            self.act(Breach(now_s, f"{self.trip.text}, and nobody acknowledged it in time"))
        if self.trip and self.safe and not self._attended:
            return self.ending() if now_s >= self.trip.time_s + safety.record_after_trip else None
        return None

    def act(self, breach: Breach) -> None:
        stage = self._stage
        if not breach.trips:
            stage.journal.log("warning", breach.text, breach.time_s)
            return
        if self.trip and self.trip.setpoints in ({}, breach.setpoints):
            return  # it has been done already
        if breach.setpoints and (partial := self._partial(breach.setpoints)) is not None:
            stage.outputs.set(partial)
            done = describe(stage.rig, partial) or "nothing to change"
            breach = replace(breach, text=f"{breach.text} ({done})")
        else:
            stage.outputs.go_safe()
            breach = Breach(breach.time_s, breach.text + self._read_errors(breach.text))
        self.trip = breach
        stage.journal.log("trip", breach.text, breach.time_s)
        self._director.give_way(breach.time_s, "trip")

    def acknowledge(self) -> None:
        """Switches nothing on: the plan stays held."""
        if not self.trip:
            raise RefusedError("there is no trip to acknowledge")
        if standing := [breach for breach in self._stage.limits.standing if breach.trips]:
            raise RefusedError(f"the cause has not cleared: {standing[0].text}")
        if lost := [worker.name for worker in self._drivers if worker.lost]:
            raise RefusedError(f"{lost[0]} is still not connected")
        if unconfirmed := self._stage.outputs.unconfirmed():
            raise RefusedError(not_safe(unconfirmed))
        for worker in self._workers.values():
            worker.failure = None
        self.trip = None
        self._stage.journal.log("operator", "Trip acknowledged")

    def ending(self) -> Ending | None:
        return self.trip and Ending(Status.TRIPPED, f"Tripped: {self.trip.text}", failed=True)

    def view(self) -> dict[str, Any]:
        warnings = [breach.text for breach in self._stage.limits.standing if not breach.trips]
        lost = [w.loss for w in self._workers.values() if w.lost]
        return {
            "trip": self.trip and self.trip.text,
            "unsafe": not_safe(self._unconfirmed) if self._unconfirmed else None,
            "warnings": lost + warnings,
        }

    def _device_fault(self) -> str | None:
        for worker in self._workers.values():
            if worker.failure:
                return f"{worker.name} failed: {worker.failure}"
        lost = (w.loss for w in self._drivers if w.lost)
        return next(lost, None)

    def _read_errors(self, text: str) -> str:
        """Missing readings are only the symptom of a lost device."""
        failing = [w for w in self._workers.values() if w.last_error and w.last_error not in text]
        return "".join(f". {w.loss}" for w in failing if w.lost)

    def _partial(self, wanted: Mapping[str, float]) -> dict[str, float] | None:
        """It never starts an output or raises a heater. None if it would leave a need unmet."""
        rig, now = self._stage.rig, self._stage.outputs.setpoints
        changes = {
            name: min(value, now.get(name, 0.0)) if name in rig.heaters else value
            for name, value in wanted.items()
            if name in now or name in rig.heaters
        }
        return None if unmet_need(rig, after_setting(rig, now, changes)) else changes
