"""Compares what should be with what is measured, on every reading and in every state."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...errors import RefusedError
from ...record.layout import Status
from ...results.events import EventKind
from ...results.status import SafetyStatus
from ...results.step import EndedBy
from ...rig.outputs import after_setting, unmet_need
from ...rig.plan import describe
from ..director import Director, Ending, EngineParts
from ..workers import Worker
from .limits import Breach
from .reminder import Reminder
from .safe_state import not_safe

_HUNG_TICKS = 20  # in one round of a device. Counted, not timed: the computer may have slept
_SAME_MISHAP_S = 10.0  # a mishap that goes on is logged once
_ASLEEP_S = 10.0
_HOLD_WARNING_S = 900.0  # before the time limit of a hold
_SLOW_START_S = 5.0  # a wait for more heat that is worth a line in the log


class Supervisor:
    """Puts right what it can, and turns the rest into a trip, latched until it is acknowledged.

    With nobody `attended` to acknowledge it, a trip ends the run.
    """

    def __init__(
        self,
        parts: EngineParts,
        director: Director,
        workers: Mapping[str, Worker],
        *,
        attended: bool,
    ) -> None:
        self.trip: Breach | None = None
        self._parts = parts
        self._director = director
        self._workers = workers
        self._attended = attended
        driven = {output.device for output in parts.rig.outputs.values()}
        self._output_workers = [worker for name, worker in workers.items() if name in driven]
        self._causes: set[str] = set()  # that have been acted on since the trip
        self._unconfirmed: dict[str, str] = {}
        self._reminder = Reminder()
        self._recoveries = dict.fromkeys(workers, 0)
        self._busy: dict[str, tuple[float | None, int]] = {}
        self._changed_s: dict[str, float] = {}  # when each device last left its safe state
        self._off_awaited = False  # after HEATER OFF
        self._wait_logged_s: float | None = None

    @property
    def safe(self) -> bool:
        """Whether the full safe state has been demanded."""
        return self.trip is not None and not self.trip.setpoints

    def watch(self, now_s: float, *, at_tick: bool) -> None:
        """At every reading."""
        parts = self._parts
        outputs = self._parts.outputs
        for breach in parts.limits.check(now_s, outputs.heating_w):
            self.act(breach)
        for cause in self._output_faults(now_s, at_tick):
            self.act(Breach(now_s, cause))
        outputs.advance(now_s)
        if outputs.release_heat(now_s):
            self._director.outputs_ready(now_s)
        self._follow_safe_state(now_s)

    def tick(self, now_s: float) -> Ending | None:
        parts = self._parts
        safety = self._parts.rig.safety
        for breach in parts.limits.check_trends(now_s, parts.outputs.loads_w):
            self.act(breach)
        if hung := self._hung_driver():
            # Only the guard can reach this output now, and only once the engine has gone.
            self.act(Breach(now_s, f"The driver of {hung} has hung"))
            return self.ending()
        for cause in self._overdue(now_s):
            self.act(Breach(now_s, cause))
        if self.trip and self.safe and not self._attended:
            return self.ending() if now_s >= self.trip.time_s + safety.record_after_trip else None
        return None

    def act(self, breach: Breach) -> None:
        """Log a warning, or trip. A further cause demands the safe state once more."""
        parts = self._parts
        if not breach.trips:
            parts.journal.log(
                EventKind.ALARM if breach.alarm else EventKind.WARNING, breach.text, breach.time_s
            )
            return
        if self.trip and self.trip.setpoints in ({}, breach.setpoints):
            self._act_again(breach)
            return
        self._causes.add(_gist(breach.text))
        parts.outputs.cancel_waiting()
        if breach.setpoints and (partial := self._partial(breach.setpoints)) is not None:
            parts.outputs.set(partial)
            parts.outputs.hurry_hands()
            done = describe(parts.rig, partial) or "nothing to change"
            breach = replace(breach, text=f"{breach.text} ({done})")
        else:
            parts.outputs.go_safe()
            breach = Breach(breach.time_s, breach.text + self._link_troubles(breach.text))
        self.trip = breach
        parts.journal.log(EventKind.TRIP, breach.text, breach.time_s)
        self._director.give_way(breach.time_s, EndedBy.TRIP)

    def after_pause(self, now_s: float, length_s: float) -> None:
        """The whole process has stood still, as when the computer sleeps."""
        if length_s > _ASLEEP_S:
            text = f"The computer was asleep or frozen for {length_s:.0f} s, with no limit watched"
            self.act(Breach(now_s, text, trips=self._parts.outputs.heating))

    def heater_off(self, now_s: float) -> None:
        """The operator's HEATER OFF. It is called off only once the readings say so."""
        self._parts.outputs.heaters_off()
        self._parts.journal.log(EventKind.HEATER_OFF, "HEATER OFF was pressed")
        self._off_awaited = True
        self._director.give_way(now_s, EndedBy.HEATER_OFF)
        self._follow_safe_state(now_s)

    def acknowledge(self) -> None:
        """Switches nothing on: the plan stays held."""
        if not self.trip:
            raise RefusedError("there is no trip to acknowledge")
        if standing := [breach for breach in self._parts.limits.standing if breach.trips]:
            raise RefusedError(f"the cause has not cleared: {standing[0].text}")
        if troubles := [worker.trouble for worker in self._output_workers if worker.lost]:
            raise RefusedError(f"the cause has not cleared: {troubles[0]}")
        if unconfirmed := self._parts.outputs.unconfirmed():
            raise RefusedError(not_safe(unconfirmed))
        for worker in self._workers.values():
            worker.failure = None
        self.trip = None
        self._causes.clear()
        self._parts.journal.log(EventKind.OPERATOR, "Trip acknowledged")

    def ending(self) -> Ending | None:
        return self.trip and Ending(Status.TRIPPED, f"Tripped: {self.trip.text}", failed=True)

    def status(self, now_s: float) -> SafetyStatus:
        """For the window."""
        outputs = self._parts.outputs
        warnings = [worker.trouble for worker in self._workers.values() if worker.lost]
        warnings += [breach.text for breach in self._parts.limits.standing if not breach.trips]
        if outputs.obstacle and now_s >= outputs.waiting_since_s + 1.0:
            warnings.append(f"The load waits: {outputs.obstacle}")
        elif outputs.heating:
            warnings += outputs.far_coolers.values()
        left_s = self._hold_left_s(now_s)
        if left_s < _HOLD_WARNING_S:
            minutes = math.ceil(left_s / 60)
            warnings.append(f"No plan is running, so the heating ends in {minutes} min")
        alarms = (heater.alarm(now_s) for heater in outputs.heaters.values())
        return SafetyStatus(
            trip=self.trip.text if self.trip else None,
            unsafe=not_safe(self._unconfirmed) if self._unconfirmed else None,
            alarms=list(filter(None, alarms)),
            warnings=warnings,
            heaters_off=outputs.heaters_are_off,
        )

    def _act_again(self, breach: Breach) -> None:
        gist = _gist(breach.text)
        if gist not in self._causes:
            self._causes.add(gist)
            self._parts.journal.log(EventKind.WARNING, breach.text, breach.time_s)
            for heater in self._parts.outputs.heaters.values() if self.safe else ():
                if heater.name not in self._parts.outputs.hand_set:
                    heater.link.send_again()

    def _output_faults(self, now_s: float, at_tick: bool) -> Iterator[str]:
        """The causes for a trip that lie in the devices and the heaters."""
        outputs = self._parts.outputs
        for worker in self._workers.values():
            if worker.failure:
                yield f"{worker.name} failed: {worker.failure}"
        for worker in self._output_workers:
            if change := worker.output_change:
                worker.output_change = None
                yield from self._on_output_change(worker, change, now_s)
            if worker.recoveries != self._recoveries[worker.name]:
                self._recoveries[worker.name] = worker.recoveries
                self._set_again(worker)
            if worker.lost and self._out_too_long(worker, now_s):
                yield worker.trouble
        for heater in outputs.heaters.values():
            if cause := heater.supervise(now_s, at_tick=at_tick):
                outputs.engaged = True
                yield cause

    def _out_too_long(self, worker: Worker, now_s: float) -> bool:
        """A link may be out for a while, but only while the temperatures are good."""
        parts = self._parts
        since_s = worker.out_since_s
        if since_s is not None and now_s >= since_s + parts.rig.safety.link_timeout:
            return True
        return parts.outputs.heating and not parts.limits.calm(now_s)

    def _on_output_change(self, worker: Worker, change: str, now_s: float) -> Iterator[str]:
        """A safe level is put back. Anything else has been stopped for a reason, and trips."""
        outputs = self._parts.outputs
        links = [link for link in outputs.links.values() if link.worker is worker]
        if not all(link.safe for link in links):
            yield f"{worker.name}: {change}"
        for link in filter(lambda link: link.safe, links):
            heater = outputs.heaters.get(link.name)
            if heater and heater.is_off and len(links) == 1:
                heater.came_on(f"{worker.name} says that {change}", now_s)
            elif not link.pending:
                text = f"{worker.name} has left its safe state, and is being set again: {change}"
                if now_s >= self._changed_s.get(worker.name, -math.inf) + _SAME_MISHAP_S:
                    self._parts.journal.log(EventKind.ALARM, text)
                self._changed_s[worker.name] = now_s
                link.send_again()

    def _set_again(self, worker: Worker) -> None:
        """A device may have lost its settings with its link. A supply is never switched back on."""
        rig = self._parts.rig
        kind = rig.devices[worker.name].kind
        for link in self._parts.outputs.links.values():
            if link.worker is worker and kind != "manual" and (link.safe or kind != "supply"):
                link.send_again()

    def _follow_safe_state(self, now_s: float) -> None:
        outputs = self._parts.outputs
        journal = self._parts.journal
        unconfirmed = outputs.unconfirmed(now_s)
        if unconfirmed.keys() - self._unconfirmed.keys():
            self._reminder.restart(now_s)
            journal.log(EventKind.UNSAFE, not_safe(unconfirmed))
        elif unconfirmed and self._reminder.due(now_s):
            journal.log(EventKind.UNSAFE, not_safe(unconfirmed))
        elif self._unconfirmed and not (unconfirmed or outputs.heating):
            journal.log(EventKind.SAFE, "The safe state is now confirmed")
        self._unconfirmed = unconfirmed
        if self._off_awaited and (outputs.heaters_are_off or outputs.waiting):
            self._off_awaited = False
            if outputs.heaters_are_off:
                journal.log(EventKind.INFO, "The heater is confirmed off")

    def _overdue(self, now_s: float) -> Iterator[str]:
        """The causes for a trip that lie in waiting too long for a person, or for the cooling."""
        outputs = self._parts.outputs
        safety = self._parts.rig.safety
        if self.trip and not self.safe and now_s >= self.trip.time_s + safety.acknowledge_within:
            yield f"{self.trip.text}, and nobody acknowledged it in time"
        if self._hold_left_s(now_s) <= 0:
            hours = safety.hold_timeout / 3600
            yield f"The heater has been on for {hours:.3g} h with no plan running (hold_timeout)"
        waited_s = now_s - outputs.waiting_since_s
        if outputs.obstacle and not outputs.requests and waited_s >= _SLOW_START_S:
            if self._wait_logged_s != outputs.waiting_since_s:
                self._wait_logged_s = outputs.waiting_since_s
                self._parts.journal.log(EventKind.INFO, f"The load waits: {outputs.obstacle}")
            if waited_s >= safety.cooler_timeout:
                yield f"The load has waited for {waited_s / 60:.3g} min: {outputs.obstacle}"

    def _hold_left_s(self, now_s: float) -> float:
        since_s = self._director.held_since_s
        outputs = self._parts.outputs
        if since_s is None or self.safe or not (outputs.heating or outputs.waiting):
            return math.inf
        return since_s + self._parts.rig.safety.hold_timeout - now_s

    def _hung_driver(self) -> str | None:
        for worker in self._output_workers:
            busy_s = worker.busy_since_s
            before_s, ticks = self._busy.get(worker.name, (None, 0))
            ticks = ticks + 1 if busy_s is not None and busy_s == before_s else 0
            self._busy[worker.name] = busy_s, ticks
            if ticks >= _HUNG_TICKS:
                return worker.name
        return None

    def _link_troubles(self, text: str) -> str:
        """Missing readings are only the symptom of a lost device."""
        failing = [w for w in self._workers.values() if w.last_error and w.last_error not in text]
        return "".join(f". {worker.trouble}" for worker in failing if worker.lost)

    def _partial(self, wanted: Mapping[str, float]) -> dict[str, float] | None:
        """It never starts an output or raises a heater. None if it would leave a need unmet."""
        rig = self._parts.rig
        now = self._parts.outputs.setpoints
        changes = {
            name: min(value, now.get(name, 0.0)) if name in rig.heaters else value
            for name, value in wanted.items()
            if name in now or name in rig.heaters
        }
        return None if unmet_need(rig, after_setting(rig, now, changes)) else changes


def _gist(text: str) -> str:
    """A cause without the figures that change from one reading to the next."""
    return " ".join(word for word in text.split() if not word.lstrip("+-")[:1].isdigit())
