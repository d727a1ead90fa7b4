"""Dry-out and repriming, on any rig that has an evaporator and a power."""

import math

from ....analysis.arrays import mean_of_present
from ....analysis.dry_out import EVERY_S, DryOutAlarm, DryOutDetector
from ....analysis.modes import Mode
from ...rig.dry_out import detects_dry_out
from ...rig.rig import Rig
from ..journal import Journal
from ..streams import Streams
from .base import Analyser, Figures, Span
from .calorimetry import HEAT_OUT
from .recent import Recent

_CHAMBER_CHANGE_W = 2.0
_HEAT_OUT_OVER_S = 10.0
_DRY = {"mode": Mode.DRY_OUT, "mode_confidence": math.nan}  # which was that of the mode overruled


class DryOutAnalyser(Analyser):
    @staticmethod
    def wanted(rig: Rig) -> bool:
        return detects_dry_out(rig)

    def __init__(self, rig: Rig, streams: Streams, journal: Journal) -> None:
        super().__init__(rig, streams, journal)
        hot, cold = rig.with_role("evaporator"), rig.with_role("condenser")
        powers = rig.with_role("power") + rig.with_role("chamber-power")
        self._recent = Recent(streams, hot + cold + powers, EVERY_S, trimmed=True)
        self._sensors = frozenset(hot + cold)
        self._left_out: frozenset[str] = frozenset()
        self._hot, self._ends = len(hot), len(hot + cold)
        self._detector = DryOutDetector(rig.dry_out.thresholds)
        self._chamber_w = 0.0
        self._spells: list[tuple[float, float]] = []  # from and until; replaced whole

    def advance(self, now_s: float, step_start_s: float | None) -> None:
        if (row := self._recent.take(now_s)) is None:
            return
        self._follow_sensors()
        load_w, *chamber_w = row[self._ends :].tolist()
        if chamber_w:
            self._follow_chamber(chamber_w[0])
        hot_c, cold_c = row[: self._hot], row[self._hot : self._ends]
        self._detector.update(now_s, hot_c, cold_c, load_w, self._heat_out_w(now_s))
        alarm = self._detector.alarm
        if alarm and not self.dried_out:
            self._spells = [*self._spells, (now_s, math.inf)]
            self.journal.log("dry-out", _in_words(alarm, load_w), now_s)
        elif self.dried_out and not alarm:
            self._spells = [*self._spells[:-1], (self._spells[-1][0], now_s)]
            what = "Reprimed" if load_w > 1.0 else "Cooled after the dry-out"
            text = f"{what}: the evaporator is back at {mean_of_present(hot_c):.1f} °C"
            self.journal.log("reprime", text, now_s)
        self.dried_out = alarm is not None

    def result(self, span: Span) -> Figures:
        spells = [spell for spell in self._spells if spell[0] <= span.until_s]
        since_s = span.after_s if span.step_start_s is None else span.step_start_s
        dry = any(until_s > span.after_s for _, until_s in spells)
        first_s = next((from_s for from_s, _ in spells if from_s > since_s), None)
        return {"dry_out_at_s": first_s} | (_DRY if dry else {})

    def live(self, span: Span) -> Figures:
        return _DRY | {"mode_remark": ""} if self.dried_out else {}

    def _follow_sensors(self) -> None:
        """What the detector learnt through a failing sensor is no yardstick for the others."""
        left_out = self.streams.left_out.now & self._sensors
        if left_out != self._left_out and not self._detector.alarm:
            self._detector = DryOutDetector(self.rig.dry_out.thresholds)
            self._left_out = left_out

    def _follow_chamber(self, chamber_w: float) -> None:
        """Heating the compensation chamber is meant to raise a loop's temperature."""
        if chamber_w > self._chamber_w + _CHAMBER_CHANGE_W:
            self._detector.expect_change()
            self._chamber_w = chamber_w
        elif chamber_w < self._chamber_w:
            self._chamber_w = chamber_w

    def _heat_out_w(self, now_s: float) -> float:
        if not (stream := self.streams.by_name.get(HEAT_OUT)):
            return math.nan
        return float(mean_of_present(stream.ring.between(now_s - _HEAT_OUT_OVER_S, now_s)[1])[0])


def _in_words(alarm: DryOutAlarm, load_w: float) -> str:
    return (
        f"Dry-out at {load_w:.0f} W: the evaporator is at {alarm.evaporator_c:.1f} °C, up "
        f"{alarm.rise_k:.0f} K and still climbing at {alarm.k_per_min:.1f} K/min"
    )
