"""Working mode and flow from the camera and the pressures, for results and the live display."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...analysis.arrays import Series
from ...analysis.flow import Lag, PressureWitness, decide_flow, flow_from_pressure
from ...analysis.flux import Flux
from ...analysis.modes import Mode, classify, mean_activity
from ..record.layout import Column, StreamInfo
from ..rig.rig import Rig
from ..rig.units import PASCALS
from .analysers.base import Figures
from .infrared import Analysis, InfraredPath
from .journal import Journal
from .streams import Layout, Streams

_ACTIVITY = "analysis:activity"
_LEAST_WINDOW_S = 5.0
_PRESSURE_WINDOW_S = 60.0


def pressure_witness(
    rig: Rig, streams: Streams, after_s: float, until_s: float
) -> PressureWitness | None:
    sides = []
    for name in rig.with_role("evaporator-pressure") + rig.with_role("condenser-pressure"):
        time_s, values = streams.series(name, after_s, until_s)
        sides.append(Series(time_s, values * PASCALS[rig.signals[name].unit]))
    return flow_from_pressure(*sides) if len(sides) == 2 else None


def motion_figures(
    rig: Rig, windows: Sequence[Analysis], pressure: PressureWitness | None
) -> Figures:
    """Mode and flow, with their evidence. What cannot be told is None."""
    activity = mode = lag = active = None
    if windows and rig.infrared:
        thresholds = rig.infrared.thresholds
        activity = mean_activity([window.activity for window in windows])
        mode, active = classify(activity, thresholds), int(activity.active(thresholds).sum())
        if mode is not Mode.CONDUCTION and (lags := [w.lag for w in windows if w.lag]):
            lag = Lag(*map(float, np.median(lags, axis=0)))
    return {
        "mode": mode,
        "flow": decide_flow(mode and mode is not Mode.CONDUCTION, pressure, lag),
        "cv_mean_percent": activity and activity.cv_mean_percent,
        "cv_std_percent": activity and activity.cv_std_percent,
        "q80_w_per_m2": activity and activity.q80_w_per_m2,
        "active_tubes": active,
        "flow_from_pressure": pressure and pressure.flow,
        "pressure_one_sign_share": pressure and pressure.one_sign_share,
        "flow_from_correlation": lag and lag.flow,
        "neighbour_lag_s": lag and lag.seconds,
        "neighbour_correlation": lag and lag.correlation,
    }


@dataclass(frozen=True)
class Motion:
    figures: Figures = field(default_factory=dict)
    flux: Flux | None = None


class LiveMotion:
    """`update` runs in the live analysis's thread; `motion` is replaced whole."""

    @staticmethod
    def layout(rig: Rig) -> list[Layout]:
        figures = (("cv mean", "%"), ("cv spread", "%"), ("q80", "W/m²"), ("active tubes", ""))
        columns = tuple(Column(*figure) for figure in figures)
        return [Layout(StreamInfo("analysis", "activity", columns), 2.0)] if rig.infrared else []

    def __init__(
        self, rig: Rig, streams: Streams, infrared: InfraredPath | None, journal: Journal
    ) -> None:
        self.motion = Motion()
        self._rig, self._streams, self._infrared, self._journal = rig, streams, infrared, journal
        self._frames_seen = 0

    def update(self, now_s: float) -> None:
        if self._infrared:
            self._update_infrared(self._infrared)
        else:
            pressure = pressure_witness(self._rig, self._streams, now_s - _PRESSURE_WINDOW_S, now_s)
            self.motion = Motion(motion_figures(self._rig, [], pressure))

    def _update_infrared(self, infrared: InfraredPath) -> None:
        ring, window_s = infrared.profiles, infrared.settings.window
        end_s = ring.last_s
        from_s = max(end_s - window_s, infrared.unbroken_since_s)
        # A new burst replaces the last one only when it is whole.
        needed_s = 0.95 * window_s if self.motion.flux and infrared.bursts else _LEAST_WINDOW_S
        if ring.written == self._frames_seen or end_s - from_s < needed_s:
            return
        self._frames_seen = ring.written
        if not (found := infrared.analyse(ring.between(from_s, end_s))):
            self.motion = Motion()
            return
        flux, analysis = found
        pressure = pressure_witness(self._rig, self._streams, from_s, end_s)
        figures = motion_figures(self._rig, [analysis], pressure)
        figures |= {
            "flux_time_s": end_s,
            "swing_w_per_m2": analysis.activity.swing_w_per_m2.tolist(),
            "gate_w_per_m2": analysis.activity.gate_w_per_m2(infrared.settings.thresholds),
        }
        self.motion = Motion(figures, flux)
        keys = ("cv_mean_percent", "cv_std_percent", "q80_w_per_m2", "active_tubes")
        row = np.array([[figures[key] for key in keys]], float)
        self._streams.by_name[_ACTIVITY].publish(self._journal.recorder, np.array([end_s]), row)
