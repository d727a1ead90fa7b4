"""A heater that heatbench sets itself."""

import math
from collections import deque

from ...rig.rig import Rig
from ..journal import Journal
from ..output_link import OutputLink
from ..regulation import PowerLoop
from ..safety import safe_state
from ..streams import Streams
from .excess import ExcessWatch
from .heater import TRIP_AFTER_S, Heater

_GROSS = 1.15  # times the demand, which is cut back at once
_CUT_BACK_AFTER_S = 2.0  # a smaller excess
_VOLTS_SHARE = 0.03
_VOLTS_MARGIN = 0.3
_UNPROVEN_S = 9.0  # of too much power, with no reading since to show that it was corrected
_PROOF_READINGS = 3.5  # for which a slow meter is waited at least
_LAST_CHANCE_S = 1.0  # to show that it is off, where it had too much power before
_MAX_EXCESSES = 5  # of too many volts, each put right, within
_EXCESSES_WITHIN_S = 60.0
_LOW_VOLTS_S = 2.5  # for which too few volts must stand, since a read-back may be slow
_SETTLING_S = 1.25  # a reading this soon after a command may not show it yet


class DrivenHeater(Heater):
    """A heater on a supply or an analog output."""

    def __init__(self, rig: Rig, link: OutputLink, streams: Streams, journal: Journal) -> None:
        super().__init__(rig, link, streams, journal)
        self._loop = PowerLoop(rig, self.name, streams, journal)
        self._streams = streams
        self._voltmeter = voltmeter = safe_state.voltmeter_of(rig, self.name)
        self._volts = ExcessWatch(streams, voltmeter, _VOLTS_SHARE) if voltmeter else None
        self._seen_s = -math.inf  # when a reading last showed it on
        self._on_since_s = -math.inf
        self._corrected_s = -math.inf
        self._excesses_s: deque[float] = deque(maxlen=_MAX_EXCESSES)  # when the last few began
        self._volts_fell = False  # since it was switched off

    def set(self, watts: float, now_s: float) -> None:
        if not self.watts:
            self._seen_s = self._on_since_s = now_s
        super().set(watts, now_s)
        self._send(self._loop.aim(watts, now_s), now_s)

    def supervise(self, now_s: float, *, at_tick: bool) -> str | None:
        if self._volts:
            self._volts.take()
        if cause := super().supervise(now_s, at_tick=at_tick):
            self._loop.meter_in_doubt = True  # a current that fails now must not pass for off
        return cause

    def alarm(self, now_s: float) -> str | None:
        return self._loop.alarm or super().alarm(now_s)

    @property
    def _watches(self) -> list[ExcessWatch]:
        return [watch for watch in (self._volts, self._power) if watch]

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
        sign = super()._sign_of_power()
        if sign or not self._volts:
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
            volts = min(self._volts.since(self._off_asked_s)[-2:], default=0.0)
            watts = volts**2 / self._loop.ohms
            return watts if watts > self._off_w else None
        return watts

    def _await_off(self, now_s: float) -> None:
        super()._await_off(now_s)
        self._volts_fell = False
        for watch in self._watches:  # an excess keeps the time that it has used up
            if watch.above_since_s is not None:
                due_s = max(self._unproven_at_s(watch), now_s + _LAST_CHANCE_S)
                self._off_due_s = min(self._off_due_s, due_s)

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
        power = self._power
        if not power:
            return None
        watches = self._watches
        for watch in watches:
            if level := self._uncorrected(watch, now_s):
                what = self._too_much(level) if watch is power else self._wrong_volts(level)
                self._noticed_s = -math.inf  # that it is being put right no longer holds
                return f"{what}, and it cannot be corrected"
        if self._keeps_coming_back():
            self._noticed_s = -math.inf
            return (
                f"{self.link.worker.name} keeps leaving its setting, with too much power each time"
            )
        settled_s = math.inf if self.link.pending else self.link.taken_s + _SETTLING_S
        for watch in watches:
            since_s = watch.over_since_s
            if since_s is None:
                continue
            due = at_tick and now_s >= since_s + _CUT_BACK_AFTER_S
            if level := watch.excess_after(settled_s):
                self._correct(level, now_s, by_volts=watch is not power, due=due)
            return None
        if at_tick and self.link.worker.out_since_s is None:
            self._regulate(now_s, settled_s)
        return self._unseen(now_s)

    def _keeps_coming_back(self) -> bool:
        began_s = self._excesses_s
        since_s = self._volts.over_since_s if self._volts else None
        if since_s is None or since_s in began_s:
            return False
        began_s.append(since_s)
        return len(began_s) == _MAX_EXCESSES and since_s - began_s[0] < _EXCESSES_WITHIN_S

    def _uncorrected(self, watch: ExcessWatch, now_s: float) -> float | None:
        """The level of an excess that has outlasted its time."""
        since_s = watch.over_since_s
        if since_s is None:
            return None
        if now_s >= max(self._unproven_at_s(watch), since_s + _PROOF_READINGS * watch.period_s):
            return watch.excess_after(-math.inf)
        tried = self._corrected_s >= since_s and now_s >= since_s + TRIP_AFTER_S
        return watch.excess_after(self._corrected_s + _SETTLING_S) if tried else None

    @staticmethod
    def _unproven_at_s(watch: ExcessWatch) -> float:
        since_s = watch.above_since_s
        return (
            math.inf
            if since_s is None
            else since_s + max(_UNPROVEN_S, _PROOF_READINGS * watch.period_s)
        )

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
            if min(volts) > 0.1 * self._loop.volts and self._volts_stand(now_s, settled_s):
                self._set_volts_again(max(volts), now_s)
        elif self._metered_w == self.watts and not self.link.pending:
            new_v = self._loop.correct(now_s, self.link.taken_s)
            if new_v is not None:
                self._send(new_v, now_s)

    def _volts_stand(self, now_s: float, settled_s: float) -> bool:
        """Whether they have stopped rising."""
        assert self._volts and self._voltmeter
        since_s = now_s - max(_LOW_VOLTS_S, 2 * self._volts.period_s)
        volts = self._streams.series(self._voltmeter, since_s, now_s).present().values
        if since_s < settled_s or len(volts) < 2:
            return False
        return volts[-1] <= 1.01 * volts[0] + _VOLTS_MARGIN / 3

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
            if now_s > max(self._power.newest_s, self._on_since_s) + self._unseen_s:
                text = f"The watts of {self.name} cannot be read, so too much would go unseen"
                self._raise_alarm(f"{text}. Check its current reading", now_s)
            return None
        return (
            f"{self.name} is set to {self.watts:.4g} W, but no power has been measured for "
            f"{self._unseen_s:.0f} s. Check its supply, its leads and its meter"
        )
