"""A loop heat pipe's start-up, flow reversals and two-phase region, and the acceleration on it."""

import math

from ....analysis.arrays import mean_of_present
from ....analysis.flow import Flow
from ....analysis.loop import ReversalDetector, StartUp, StartUpDetector, resultant, two_phase_end
from ....analysis.modes import Mode
from ...results.events import EventKind
from ...results.keys import Need
from ...results.step import Figures
from ...rig.loop import round_the_loop
from ...rig.roles import ACCELERATIONS
from ...rig.tables.loop import LoopSettings
from .base import Analyser, Sources, Span
from .recent import RecentMeans

_EVERY_S = 2.0


class AccelerationAnalyser(Analyser):
    """Without their sensors, the axis is taken as upright and the speed as constant."""

    needs = Figures.acceleration_g.needs
    layer = 65

    def result(self, span: Span) -> Figures:
        channels = map(self.rig.with_role, ACCELERATIONS)
        usual = zip(channels, (math.nan, 1.0, 0.0), strict=True)
        parts_g = [self.mean(names, span) if names else otherwise for names, otherwise in usual]
        figures = Figures()
        figures.acceleration_g = parts_g[0]
        figures.resultant_g, figures.resultant_angle_deg = resultant(*parts_g)
        return figures


class LoopAnalyser(Analyser):
    """Each of its figures needs roles of its own, and is left out without them."""

    needs = Need("", lambda rig: rig.loop or rig.with_role("vapour") or rig.with_role("liquid"))
    layer = 70
    from_readings_alone = False

    def __init__(self, sources: Sources) -> None:
        super().__init__(sources)
        rig = self.rig
        self._settings = rig.loop or LoopSettings()
        self._positions_m = round_the_loop(rig)
        cold = rig.with_role("condenser")
        liquid = rig.with_role("liquid")
        self._placed = [name for name in self._positions_m if name in cold + liquid]
        outlet = ([name for name in self._placed if name in cold] or cold)[-1:]
        self._reversal_row = self._row_of([liquid, outlet])
        self._start_row = self._row_of(list(map(rig.with_role, ("power", "vapour", "evaporator"))))
        self._start_up = StartUpDetector()
        self._last_start = None
        self._reversals = ReversalDetector(self._settings.reversal_k)
        self._step_start_s: float | None = None
        self._since_s = 0.0
        self._period_told = False  # of this step, or this pause between steps

    def _row_of(self, groups: list[list[str]]) -> RecentMeans | None:
        names = [name for group in groups for name in group]
        return RecentMeans(self.streams, names, _EVERY_S) if all(groups) else None

    def advance(self, now_s: float, step_start_s: float | None) -> None:
        if step_start_s != self._step_start_s:
            self._step_start_s = step_start_s
            self._since_s = now_s
            self._period_told = False
        if self._start_row and (row := self._start_row.take(now_s)) is not None:
            evaporator_c = float(mean_of_present(row[2:]))
            if found := self._start_up.update(now_s, row[0], evaporator_c, row[1]):
                self._last_start = found
                self.journal.log(EventKind.START_UP, _in_words(found), now_s)
        if self._reversal_row and (row := self._reversal_row.take(now_s)) is not None:
            self._follow_reversals(now_s, *row.tolist())

    def _follow_reversals(self, now_s: float, inlet_c: float, outlet_c: float) -> None:
        """One event a step, not one a reversal."""
        if not self._reversals.update(now_s, inlet_c, outlet_c) or self._period_told:
            return
        if period_s := self._reversals.period_s(self._since_s, now_s):
            self._period_told = True
            self.journal.log(
                EventKind.REVERSAL, f"The flow reverses about every {period_s:.0f} s", now_s
            )

    def result(self, span: Span) -> Figures:
        since_s = self._since_s if span.step_start_s is None else span.step_start_s
        figures = Figures()
        if len(self._placed) > 1:
            self._add_two_phase_region(figures, span)
        period_s = self._reversals.period_s(since_s, span.until_s)
        if self._reversal_row:
            figures.reversals = len(self._reversals.onsets_s(span.after_s, span.until_s))
            figures.reversal_period_s = period_s
        if self._start_row:
            start = self._last_start
            start = start if start and since_s < start.time_s <= span.until_s else None
            figures.start_up_s = start.delay_s if start else None
            figures.start_up_superheat_k = start.superheat_k if start else None
        if self._start_up.running:
            figures.mode = Mode.FULL_ACTIVATION
            figures.flow = Flow.OSCILLATING if period_s else Flow.CIRCULATING
        elif self._start_up.running is not None:
            figures.mode = Mode.CONDUCTION
            figures.flow = Flow.NONE
        return figures

    def _add_two_phase_region(self, figures: Figures, span: Span) -> None:
        along_c = [self.mean([name], span) for name in self._placed]
        sink_c = self.mean(self.rig.with_role("coolant-in"), span)
        found = two_phase_end(along_c, sink_c, self._settings.subcooled_k)
        figures.two_phase_end_m = figures.two_phase_end_between = None
        if found is not None and self._start_up.running is not False:
            between = [None if number is None else self._placed[number] for number in found]
            ends_m = [self._positions_m[name] for name in between if name]
            figures.two_phase_end_m = sum(ends_m) / len(ends_m)
            figures.two_phase_end_between = between


def _in_words(found: StartUp) -> str:
    return (
        f"The loop started {found.delay_s:.0f} s after the heater came on, with the evaporator "
        f"{found.superheat_k:.1f} K above the vapour line"
    )
