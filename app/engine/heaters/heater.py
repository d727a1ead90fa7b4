"""What every heater has: its measured power, and the proof that it is off."""

import math
from collections.abc import Sequence

from ...results.events import EventKind
from ...rig.rig import Rig
from ..journal import Journal
from ..output_link import OutputLink
from ..safety import safe_state
from ..streams import Streams
from .excess import ExcessWatch

_POWER_SHARE = 0.05  # above the demand, and beyond the meter's uncertainty, is too much
HAND_SHARE = 0.2  # the same for a dial
TRIP_AFTER_S = 6.0  # of too much power
_SEND_AGAIN_S = 2.0
_MIN_UNSEEN_S = 10.0
_NOTICE_S = 300.0  # for which the window shows a mishap that has been put right


class Heater:
    """Compares the power that is asked of a heater with what is measured."""

    def __init__(self, rig: Rig, link: OutputLink, streams: Streams, journal: Journal) -> None:
        self.name = link.name
        self.link = link
        self.watts = 0.0  # that it is set to
        self.is_off = False  # as far as can be known
        self.sharing: Sequence[Heater] = [self]  # the heaters that its meter measures
        self._rig = rig
        self._journal = journal
        self._meter = safe_state.meter_of(rig, self.name)
        self._power: ExcessWatch | None = None
        if self._meter:
            share = HAND_SHARE if rig.by_hand(self.name) else _POWER_SHARE
            self._power = ExcessWatch(streams, self._meter, share)
        self._off_w = safe_state.off_below_w(rig, self.name)
        self._off_asked_s = -math.inf
        self._off_taken_s: float | None = None  # when its device first took that demand
        self._off_due_s = math.inf
        self._lowest_w = math.inf  # since then
        self._confirmed_s = -math.inf
        self._notice = ""
        self._noticed_s = -math.inf

    def set(self, watts: float, now_s: float) -> None:
        was_unconfirmed = not (self.watts or self.is_off) and self._off_due_s < math.inf
        self.watts = watts
        for heater in self.sharing:
            heater._expect(now_s)
        if watts:
            self.is_off = False
            self._off_due_s = math.inf
        elif not was_unconfirmed:
            self._await_off(now_s)

    def allow_until(self, time_s: float) -> None:
        """Give the proof of being off this long, as when the devices have only just connected."""
        self._off_due_s = max(self._off_due_s, time_s)

    def supervise(self, now_s: float, *, at_tick: bool) -> str | None:
        """Acts on any difference. Returns the cause if the bench must trip."""
        if self._power:
            self._power.take()
        return self._keep_within(now_s, at_tick) if self.watts else self._keep_off(now_s)

    def doubt(self, now_s: float) -> str | None:
        """Why it is not known to be off, once it should have been."""
        if self.watts or self.is_off or now_s < self._off_due_s:
            return None
        return self._why_not_off() or "its power has not been read since"

    @property
    def draws_unasked(self) -> bool:
        """Whether it should be off, and its readings show that it is not."""
        return not (self.watts or self.is_off) and self._drawn_w() is not None

    def alarm(self, now_s: float) -> str | None:
        return self._notice if now_s < self._noticed_s + _NOTICE_S else None

    def came_on(self, evidence: str, now_s: float) -> None:
        """It should be off, and was, and something shows that it no longer is."""
        self._raise_alarm(f"{self.name} has come on unasked: {evidence}", now_s)
        self._await_off(now_s)
        self._demand_off(now_s)

    def _keep_within(self, now_s: float, at_tick: bool) -> str | None:
        raise NotImplementedError

    def _demand_off(self, now_s: float) -> None:
        raise NotImplementedError

    @property
    def _metered_w(self) -> float:
        """What its meter should read."""
        return sum(heater.watts for heater in self.sharing)

    def _expect(self, now_s: float) -> None:
        if self._power:
            watts = self._metered_w
            self._power.expect(watts, self._margin_w(watts) if watts else self._off_w, now_s)

    def _margin_w(self, watts: float) -> float:
        return max(self._rig.signals[self._meter].uncertainty_at(watts), 0.5) if self._meter else 0

    def _await_off(self, now_s: float) -> None:
        self.is_off = False
        self._off_asked_s = now_s
        self._off_taken_s = None
        self._lowest_w = math.inf
        self._off_due_s = now_s + self._confirming_s

    @property
    def _confirming_s(self) -> float:
        return safe_state.CONFIRM_S + (2.5 * self._power.period_s if self._power else 0.0)

    def _watch_while_off(self, now_s: float) -> None:
        """It counts as off only for as long as its readings go on saying so."""
        if evidence := self._sign_of_power():
            self.came_on(evidence, now_s)
        elif self._power and not self._metered_w and now_s > self._read_s + self._unseen_s:
            self.is_off = False
            self._off_taken_s = self._off_due_s = now_s

    def _keep_off(self, now_s: float) -> str | None:
        if self.is_off:
            return self._watch_while_off(now_s)
        if self._off_taken_s is None and not self._awaits_command:
            self._off_taken_s = self.link.taken_s
        if self._why_not_off() is None:
            self.is_off = True
            self._confirmed_s = now_s
            if self._power and not self._metered_w:
                self._power.forget()
            return None
        watts = self._drawn_w()
        if watts is None:
            return None
        if watts < 0.8 * self._lowest_w:  # a slow meter or supply is given time while it falls
            if self._lowest_w < math.inf and now_s < self._off_due_s:
                self.allow_until(now_s + self._confirming_s)
            self._lowest_w = watts
        if now_s >= self.link.sent_s + _SEND_AGAIN_S:
            self._demand_off(now_s)
        if now_s >= self._off_due_s:
            return f"{self.name} should be off, but draws {watts:.1f} W"
        return None

    def _sign_of_power(self) -> str | None:
        """What shows that it has come on, while it counts as off."""
        watts = self._power and not self._metered_w and self._power.excess_after(-math.inf)
        return f"it draws {watts:.1f} W" if watts else None

    @property
    def _read_s(self) -> float:
        """When it was last measured."""
        return max(self._power.newest_s if self._power else -math.inf, self._confirmed_s)

    @property
    def _unseen_s(self) -> float:
        """For how long it may go unmeasured."""
        period_s = self._power.period_s if self._power else 0.0
        return max(self._rig.safety.link_timeout, _MIN_UNSEEN_S) + 2.5 * period_s

    @property
    def _awaits_command(self) -> bool:
        return self.link.pending

    def _drawn_w(self) -> float | None:
        """Its power, where the newest readings show that it is still on."""
        if not self._power or self._metered_w:
            return None
        watts = min(self._power.since(self._off_asked_s)[-2:], default=0.0)
        return watts if watts > self._off_w else None

    def _why_not_off(self) -> str | None:
        if self._off_taken_s is None:
            return self.link.cause
        if not self._power or self._metered_w:
            return None
        return safe_state.why_not_off(self._power.since(self._off_taken_s), self._off_w)

    def _raise_alarm(self, text: str, now_s: float) -> None:
        """A mishap that goes on is logged once."""
        if now_s >= self._noticed_s + 2 * self._confirming_s:
            self._journal.log(EventKind.ALARM, text)
        self._notice = text
        self._noticed_s = now_s

    def _too_much(self, watts: float) -> str:
        return f"{self.name} draws {watts:.1f} W where {self._metered_w:.4g} W is set"
