"""A loop heat pipe's start-up, flow reversals and two-phase region, and the acceleration on it."""

import math

from ....analysis.arrays import mean_of_present
from ....analysis.flow import Flow
from ....analysis.loop import ReversalDetector, StartUp, StartUpDetector, resultant, two_phase_end
from ....analysis.modes import Mode
from ...rig.loop import round_the_loop
from ...rig.rig import Rig
from ...rig.roles import ACCELERATIONS
from ...rig.tables.loop import LoopSettings
from ..journal import Journal
from ..streams import Streams
from .base import Analyser, Figures, Span
from .recent import Recent

_EVERY_S = 2.0


class LoopAnalyser(Analyser):
    @staticmethod
    def wanted(rig: Rig) -> bool:
        return bool(rig.loop or any(map(rig.with_role, ("vapour", "liquid", "acceleration"))))

    def __init__(self, rig: Rig, streams: Streams, journal: Journal) -> None:
        super().__init__(rig, streams, journal)
        self._settings, self._positions_m = rig.loop or LoopSettings(), round_the_loop(rig)
        cold, liquid = rig.with_role("condenser"), rig.with_role("liquid")
        self._placed = [name for name in self._positions_m if name in cold + liquid]
        outlet = ([name for name in self._placed if name in cold] or cold)[-1:]
        self._reversal_row = self._row_of([liquid, outlet])
        self._start_row = self._row_of(list(map(rig.with_role, ("power", "vapour", "evaporator"))))
        self._start_up, self._last_start = StartUpDetector(), None
        self._reversals = ReversalDetector(self._settings.reversal_k)
        self._step_start_s: float | None = None
        self._since_s, self._period_told = 0.0, False  # of this step, or this pause between steps

    def _row_of(self, groups: list[list[str]]) -> Recent | None:
        names = [name for group in groups for name in group]
        return Recent(self.streams, names, _EVERY_S) if all(groups) else None

    def advance(self, now_s: float, step_start_s: float | None) -> None:
        if step_start_s != self._step_start_s:
            self._step_start_s, self._since_s, self._period_told = step_start_s, now_s, False
        if self._start_row and (row := self._start_row.take(now_s)) is not None:
            evaporator_c = float(mean_of_present(row[2:]))
            if found := self._start_up.update(now_s, row[0], evaporator_c, row[1]):
                self._last_start = found
                self.journal.log("start-up", _in_words(found), now_s)
        if self._reversal_row and (row := self._reversal_row.take(now_s)) is not None:
            self._follow_reversals(now_s, *row.tolist())

    def _follow_reversals(self, now_s: float, inlet_c: float, outlet_c: float) -> None:
        """One event a step, not one a reversal."""
        if not self._reversals.update(now_s, inlet_c, outlet_c) or self._period_told:
            return
        if period_s := self._reversals.period_s(self._since_s, now_s):
            self._period_told = True
            self.journal.log("reversal", f"The flow reverses about every {period_s:.0f} s", now_s)

    def result(self, span: Span) -> Figures:
        since_s = self._since_s if span.step_start_s is None else span.step_start_s
        figures = self._acceleration(span) | self._two_phase_region(span)
        period_s = self._reversals.period_s(since_s, span.until_s)
        if self._reversal_row:
            count = len(self._reversals.onsets_s(span.after_s, span.until_s))
            figures |= {"reversals": count, "reversal_period_s": period_s}
        if self._start_row:
            start = self._last_start
            start = start if start and since_s < start.time_s <= span.until_s else None
            figures["start_up_s"] = start and start.delay_s
            figures["start_up_superheat_k"] = start and start.superheat_k
        if self._start_up.running:
            flow = Flow.OSCILLATING if period_s else Flow.CIRCULATING
            figures |= {"mode": Mode.FULL_ACTIVATION, "flow": flow}
        elif self._start_up.running is not None:
            figures |= {"mode": Mode.CONDUCTION, "flow": Flow.NONE}
        return figures

    def _mean(self, channel: str, span: Span) -> float:
        values = self.streams.trusted(channel, span.after_s, span.until_s).values
        return float(mean_of_present(values))

    def _of_role(self, role: str, span: Span, otherwise: float) -> float:
        return next((self._mean(name, span) for name in self.rig.with_role(role)), otherwise)

    def _acceleration(self, span: Span) -> Figures:
        """Without their sensors, the axis is taken as upright and the speed as constant."""
        if not self.rig.with_role("acceleration"):
            return {}
        usual = zip(ACCELERATIONS, (math.nan, 1.0, 0.0), strict=True)
        parts_g = [self._of_role(role, span, otherwise) for role, otherwise in usual]
        size_g, angle_deg = resultant(*parts_g)
        return {
            "acceleration_g": parts_g[0],
            "resultant_g": size_g,
            "resultant_angle_deg": angle_deg,
        }

    def _two_phase_region(self, span: Span) -> Figures:
        if len(self._placed) < 2:
            return {}
        along_c = [self._mean(name, span) for name in self._placed]
        sink_c = self._of_role("coolant-in", span, math.nan)
        found = two_phase_end(along_c, sink_c, self._settings.subcooled_k)
        if found is None or self._start_up.running is False:
            return {"two_phase_end_m": None, "two_phase_end_between": None}
        last, first = (None if number is None else self._placed[number] for number in found)
        ends_m = [self._positions_m[name] for name in (last, first) if name]
        return {
            "two_phase_end_m": sum(ends_m) / len(ends_m),
            "two_phase_end_between": [last, first],
        }


def _in_words(found: StartUp) -> str:
    return (
        f"The loop started {found.delay_s:.0f} s after the heater came on, with the evaporator "
        f"{found.superheat_k:.1f} K above the vapour line"
    )
