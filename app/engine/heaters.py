"""The heaters: each compares the power that is asked of it with what is measured."""

import math
from collections.abc import Sequence

from ..rig.rig import Rig
from .journal import Journal
from .output_link import OutputLink
from .regulation import PowerLoop
from .safety import safe_state
from .safety.excess import ExcessWatch
from .streams import Streams

_POWER_SHARE = 0.05  # above the demand, and beyond the meter's uncertainty, is too much
_HAND_SHARE = 0.2  # the same for a dial
_GROSS = 1.15  # times the demand, which is cut back at once
_CUT_BACK_AFTER_S = 2.0  # a smaller excess
_TRIP_AFTER_S = 6.0
_VOLTS_SHARE, _VOLTS_MARGIN = 0.03, 0.3
_SETTLING_S = 1.25  # a reading this soon after a command may not show it yet
_SEND_AGAIN_S = 2.0
_MIN_UNSEEN_S = 10.0
_NOTICE_S = 300.0  # for which the window shows a mishap that has been put right


class Heater:
    """What driven and hand-set heaters share: their measured power, and the proof of being off."""

    def __init__(self, rig: Rig, link: OutputLink, streams: Streams, journal: Journal) -> None:
        self.name, self.link = link.name, link
        self.watts = 0.0  # that it is set to
        self.is_off = False  # as far as can be known
        self.sharing: Sequence[Heater] = [self]  # the heaters that its meter measures
        self._rig, self._journal = rig, journal
        self._meter = safe_state.meter_of(rig, self.name)
        self._power: ExcessWatch | None = None
        if self._meter:
            share = _HAND_SHARE if rig.by_hand(self.name) else _POWER_SHARE
            self._power = ExcessWatch(streams, self._meter, share)
        self._off_w = safe_state.off_below_w(rig, self.name)
        self._off_taken_s: float | None = None  # when its device first took the demand for off
        self._off_due_s = math.inf
        self._lowest_w = math.inf  # since then
        self._confirmed_s = -math.inf
        self._notice, self._noticed_s = "", -math.inf

    def set(self, watts: float, now_s: float) -> None:
        was_unconfirmed = not (self.watts or self.is_off) and self._off_due_s < math.inf
        self.watts = watts
        for heater in self.sharing:
            heater._expect(now_s)
        if watts:
            self.is_off, self._off_due_s = False, math.inf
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
        self.is_off, self._off_taken_s, self._lowest_w = False, None, math.inf
        self._off_due_s = now_s + self._confirming_s

    @property
    def _confirming_s(self) -> float:
        return safe_state.CONFIRM_S + (2.5 * self._power.period_s if self._power else 0.0)

    def _keep_off(self, now_s: float) -> str | None:
        power = self._power if not self._metered_w else None
        if self.is_off:
            if evidence := self._sign_of_power():
                self.came_on(evidence, now_s)
            elif power and now_s > self._read_s + self._unseen_s:
                self.is_off = False
                self._off_taken_s = self._off_due_s = now_s
            return None
        if self._off_taken_s is None and not self._awaits_command:
            self._off_taken_s = self.link.taken_s
        if self._why_not_off() is None:
            self.is_off, self._confirmed_s = True, now_s
            if power:
                power.forget()
            return None
        if (watts := self._drawn_w()) is None:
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
        watts = min(self._power.since(-math.inf)[-2:], default=0.0)
        return watts if watts > self._off_w else None

    def _why_not_off(self) -> str | None:
        if self._off_taken_s is None:
            return self.link.cause
        if not self._power or self._metered_w:
            return None
        return safe_state.why_not_off(self._power.since(self._off_taken_s), self._off_w)

    def _raise_alarm(self, text: str, now_s: float) -> None:
        if now_s >= self._noticed_s + _TRIP_AFTER_S:
            self._journal.log("alarm", text)
        self._notice, self._noticed_s = text, now_s

    def _too_much(self, watts: float) -> str:
        return f"{self.name} draws {watts:.1f} W where {self._metered_w:.4g} W is set"


class DrivenHeater(Heater):
    """A heater on a supply or an analog output."""

    def __init__(self, rig: Rig, link: OutputLink, streams: Streams, journal: Journal) -> None:
        super().__init__(rig, link, streams, journal)
        self._loop = PowerLoop(rig, self.name, streams, journal)
        voltmeter = safe_state.voltmeter_of(rig, self.name)
        self._volts = ExcessWatch(streams, voltmeter, _VOLTS_SHARE) if voltmeter else None
        self._seen_s = -math.inf  # when a reading last showed it on
        self._corrected_s = -math.inf
        self._volts_fell = False  # since it was switched off

    def set(self, watts: float, now_s: float) -> None:
        if not self.watts:
            self._seen_s = now_s
        super().set(watts, now_s)
        self._send(self._loop.aim(watts, now_s), now_s)

    def supervise(self, now_s: float, *, at_tick: bool) -> str | None:
        if self._volts:
            self._volts.take()
        return super().supervise(now_s, at_tick=at_tick)

    def alarm(self, now_s: float) -> str | None:
        return self._loop.alarm or super().alarm(now_s)

    def _send(self, volts: float, now_s: float) -> None:
        if self._volts:
            self._volts.expect(volts, _VOLTS_MARGIN, now_s)
        self.link.send(volts or None, safe=not volts)

    def _demand_off(self, now_s: float) -> None:
        self.link.send_again()

    @property
    def _read_s(self) -> float:
        return max(super()._read_s, self._volts.newest_s if self._volts else -math.inf)

    def _sign_of_power(self) -> str | None:
        """Volts count once they have been seen to fall: some supplies only echo their setting."""
        if (sign := super()._sign_of_power()) or not self._volts:
            return sign
        volts = min(self._volts.since(self._confirmed_s)[-2:], default=math.nan)
        if volts**2 / self._loop.ohms <= self._off_w:
            self._volts_fell = True
        elif self._volts_fell and not math.isnan(volts):
            self._loop.meter_in_doubt = True
            return f"{self.link.worker.name} gives {volts:.1f} V"
        return None

    def _drawn_w(self) -> float | None:
        watts = super()._drawn_w()
        if watts is None and self._volts and self._loop.meter_in_doubt:
            watts = min(self._volts.since(-math.inf)[-2:], default=0.0) ** 2 / self._loop.ohms
            return watts if watts > self._off_w else None
        return watts

    def _await_off(self, now_s: float) -> None:
        super()._await_off(now_s)
        self._volts_fell = False

    def _why_not_off(self) -> str | None:
        """Where the current cannot be trusted or read, the supply's volts are the witness."""
        why = super()._why_not_off()
        if not self._volts or self._off_taken_s is None:
            return why
        watts = [volts**2 / self._loop.ohms for volts in self._volts.since(self._off_taken_s)]
        by_volts = safe_state.why_not_off(watts, self._off_w)
        if self._loop.meter_in_doubt:
            return why or by_volts
        unread = self._power and not self._power.since(self._off_taken_s)
        return by_volts if unread and not by_volts else why

    def _keep_within(self, now_s: float, at_tick: bool) -> str | None:
        if not (power := self._power):
            return None
        settled_s = math.inf if self.link.pending else self.link.taken_s + _SETTLING_S
        for watch in filter(None, (self._volts, power)):
            if (since_s := watch.over_since_s) is None:
                continue
            level = watch.excess_after(self._corrected_s + _SETTLING_S)
            if level and self._corrected_s >= since_s and now_s >= since_s + _TRIP_AFTER_S:
                what = self._too_much(level) if watch is power else self._wrong_volts(level)
                return f"{what}, and it cannot be corrected"
            due = at_tick and now_s >= since_s + _CUT_BACK_AFTER_S
            if level := watch.excess_after(settled_s):
                self._correct(level, now_s, by_volts=watch is not power, due=due)
            return None
        if at_tick and not self.link.worker.out_since_s:
            self._regulate(now_s, settled_s)
        return self._unseen(now_s)

    def _correct(self, level: float, now_s: float, *, by_volts: bool, due: bool) -> None:
        if by_volts:
            self._set_volts_again(level, now_s)
        elif due or level > _GROSS * self._metered_w:
            if level > _GROSS * self._metered_w + self._margin_w(level):
                self._raise_alarm(f"{self._too_much(level)}. It is being cut back", now_s)
            self._corrected_s = now_s
            self._send(self._loop.cut_back(level / self._metered_w, now_s), now_s)

    def _regulate(self, now_s: float, settled_s: float) -> None:
        volts = self._volts.since(settled_s)[-2:] if self._volts else []
        if len(volts) == 2 and max(volts) < (1 - _VOLTS_SHARE) * self._loop.volts - _VOLTS_MARGIN:
            # With no volts at all its output is off, and a new setting might switch it on.
            if min(volts) > 0.1 * self._loop.volts:
                self._set_volts_again(max(volts), now_s)
        elif self._metered_w == self.watts and (new_v := self._loop.correct(now_s)) is not None:
            self._send(new_v, now_s)

    def _set_volts_again(self, found_v: float, now_s: float) -> None:
        self._raise_alarm(f"{self._wrong_volts(found_v)}. It is being set again", now_s)
        self._corrected_s = now_s
        self._send(self._loop.aim(self.watts, now_s), now_s)

    def _wrong_volts(self, found_v: float) -> str:
        return (
            f"{self.link.worker.name} gives {found_v:.1f} V where {self._loop.volts:.1f} V is set"
        )

    def _unseen(self, now_s: float) -> str | None:
        """Heat that no reading bears out could be any amount."""
        assert self._power
        faint = self.watts < 4 * self._off_w
        for watch, asked in ((self._power, self.watts), (self._volts, self._loop.volts)):
            if watch and watch.recent and (faint or watch.recent[-1].value > 0.1 * asked):
                self._seen_s = max(self._seen_s, watch.recent[-1].time_s)
        if now_s < self._seen_s + self._unseen_s:
            return None
        return (
            f"{self.name} is set to {self.watts:.4g} W, but no power has been measured for "
            f"{self._unseen_s:.0f} s. Check its supply, its leads and its meter"
        )


class HandSetHeater(Heater):
    """A heater that the operator sets. It is on from when it is asked for until it is said off."""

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
        if reading > (1 + _HAND_SHARE) * self.watts + self._off_w:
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
        self._journal.log("prompt", f"Set {self.name} to {watts:g} W by hand")

    def _presume(self, watts: float) -> None:
        self.presumed_w = watts
        self._journal.recorder.about(safe_state.hand_set_key(self.name), watts)

    def _demand_off(self, now_s: float) -> None:
        if now_s >= self._off_due_s:
            self.presume_on(self._drawn_w() or self._off_w, now_s)

    def came_on(self, evidence: str, now_s: float) -> None:
        super().came_on(evidence, now_s)
        self.presume_on(self._drawn_w() or self._off_w, now_s)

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
        if watts and now_s >= self._power.over_since_s + _TRIP_AFTER_S:
            return self._too_much(watts)
        return None


def make_heaters(
    rig: Rig, links: dict[str, OutputLink], streams: Streams, journal: Journal
) -> dict[str, Heater]:
    """The rig's heaters by name, each knowing which others share its meter."""
    heaters: dict[str, Heater] = {}
    for name in rig.heaters:
        kind = HandSetHeater if rig.by_hand(name) else DrivenHeater
        heaters[name] = kind(rig, links[name], streams, journal)
    for name, heater in heaters.items():
        if meter := rig.outputs[name].measured:
            heater.sharing = [h for n, h in heaters.items() if rig.outputs[n].measured == meter]
    return heaters
