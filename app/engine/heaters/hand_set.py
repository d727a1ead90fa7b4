"""A heater that the operator sets."""

import math

from ...results.events import EventKind
from ...rig.rig import Rig
from ..journal import Journal
from ..output_link import OutputLink
from ..safety import safe_state
from ..streams import Streams
from .heater import HAND_SHARE, TRIP_AFTER_S, Heater


class HandSetHeater(Heater):
    """A heater on a dial. It is on from when it is asked for until it is said to be off."""

    def __init__(self, rig: Rig, link: OutputLink, streams: Streams, journal: Journal) -> None:
        super().__init__(rig, link, streams, journal)
        self.is_off = True
        self.request: float | None = None  # what the operator is still to set
        self.presumed_w = 0.0  # the most that it may be at
        self._expect(-math.inf)

    def set(self, watts: float, now_s: float) -> None:
        if watts != self.watts or (not watts and self.presumed_w and self.request != 0):
            super().set(watts, now_s)
            self._off_due_s = math.inf  # unless it is urgent, a person is given time
            self._ask(watts)

    def hurry(self, now_s: float) -> None:
        """If it is to be off, that is an alarm from now until it is said to be."""
        if self.request == 0:
            self._off_due_s = min(self._off_due_s, now_s)

    def presume_on(self, watts: float, now_s: float) -> None:
        """It was left on by an earlier part of the run, or the operator says that it is on."""
        self._presume(watts)
        self._await_off(now_s)
        self._ask(0.0)
        self.hurry(now_s)

    def entered(self, reading: float, now_s: float) -> None:
        """The operator has set it, and this is what its meter reads."""
        self.link.send(reading, safe=True)
        if reading and not self.watts:
            self.presume_on(reading, now_s)
            return
        self._presume(reading)
        if reading > (1 + HAND_SHARE) * self.watts + self._off_w:
            self._raise_alarm(f"{self._too_much(reading)}. Turn it down", now_s)
            self.request = self.watts
            return
        self.request = None
        if self._power:
            self._power.forget()
        if not (self.watts or self.is_off) and self._off_due_s > now_s:
            self._off_due_s = now_s + self._confirming_s

    def _ask(self, watts: float) -> None:
        self.request = watts
        self._presume(max(self.presumed_w, watts))
        self._journal.log(EventKind.PROMPT, f"Set {self.name} to {watts:g} W by hand")

    def _presume(self, watts: float) -> None:
        self.presumed_w = watts
        self._journal.recorder.about(safe_state.hand_set_key(self.name), watts)

    def _demand_off(self, now_s: float) -> None:
        if now_s >= self._off_due_s:
            self.presume_on(self._drawn_w() or self._off_w, now_s)

    def came_on(self, evidence: str, now_s: float) -> None:
        watts = self._drawn_w() or self._off_w
        super().came_on(evidence, now_s)
        self.presume_on(watts, now_s)

    @property
    def _awaits_command(self) -> bool:
        return self.request is not None or self.link.pending

    def _why_not_off(self) -> str | None:
        return safe_state.BY_HAND if self.request is not None else super()._why_not_off()

    def _keep_off(self, now_s: float) -> str | None:
        return super()._keep_off(now_s) if self.request is None else None

    def _keep_within(self, now_s: float, at_tick: bool) -> str | None:
        if self.request is not None or not self._power or self._power.over_since_s is None:
            return None
        watts = self._power.excess_after(-math.inf)
        if watts and now_s >= self._power.over_since_s + TRIP_AFTER_S:
            return self._too_much(watts)
        return None
