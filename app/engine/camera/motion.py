"""Working mode and flow from the camera and the pressures, for results and the live display."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ....analysis.arrays import Series
from ....analysis.flow import Lag, PressureWitness, decide_flow, flow_from_pressure
from ....analysis.flux import Flux
from ....analysis.modes import Mode, SteadyLabel, Thresholds, classify, confidence, mean_activity
from ...record.layout import Column, StreamInfo
from ...rig.rig import Rig
from ...rig.units import PASCALS
from ..analysers.base import Figures
from ..journal import Journal
from ..streams import Layout, Streams
from .infrared import InfraredPath
from .profiles import Analysis

_ACTIVITY = "analysis:activity"
_LEAST_WINDOW_S = 4.0
_PRESSURE_WINDOW_S = 60.0
_STALE_S = 5.0  # with no newer frame, the last mode is no longer shown
_CAMERA_KEYS = (
    "mode",
    "mode_confidence",
    "cv_mean_percent",
    "cv_std_percent",
    "q80_w_per_m2",
    "active_tubes",
    "stop_overs",
    "flux_error_w_per_m2",
    "flux_error_percent",
    "camera_noise_k",
)


def pressure_witness(
    rig: Rig, streams: Streams, after_s: float, until_s: float
) -> PressureWitness | None:
    sides = []
    for name in rig.with_role("evaporator-pressure") + rig.with_role("condenser-pressure"):
        time_s, values = streams.series(name, after_s, until_s)
        sides.append(Series(time_s, values * PASCALS[rig.signals[name].unit]))
    return flow_from_pressure(*sides) if len(sides) == 2 else None


def motion_figures(
    rig: Rig,
    windows: Sequence[Analysis],
    pressure: PressureWitness | None,
    mode: Mode | None = None,
) -> Figures:
    """Mode and flow, with their evidence. What cannot be told is None.

    A live display gives the `mode` that it is holding; otherwise the windows decide.
    """
    camera, lag = dict.fromkeys(_CAMERA_KEYS), None
    if windows and rig.infrared:
        camera = _camera_figures(windows, rig.infrared.thresholds, mode)
        mode = camera["mode"]
        if mode is not Mode.CONDUCTION and (lags := [w.lag for w in windows if w.lag]):
            lag = Lag(*map(float, np.median(lags, axis=0)))
    return camera | {
        "flow": decide_flow(mode is not Mode.CONDUCTION if mode else None, pressure, lag),
        "flow_from_pressure": pressure and pressure.flow,
        "pressure_one_sign_share": pressure and pressure.one_sign_share,
        "flow_from_correlation": lag and lag.flow,
        "neighbour_lag_s": lag and lag.seconds,
        "neighbour_correlation": lag and lag.correlation,
    }


def _camera_figures(
    windows: Sequence[Analysis], thresholds: Thresholds, mode: Mode | None
) -> Figures:
    activity = mean_activity([window.activity for window in windows])
    mode = mode or classify(activity, thresholds)
    moving = [w for w in windows if math.isfinite(w.size_w_per_m2)] or windows
    size, error = np.mean([(w.size_w_per_m2, w.error_w_per_m2) for w in moving], axis=0).tolist()
    return {
        "mode": mode,
        "mode_confidence": confidence(activity, mode, thresholds),
        "cv_mean_percent": activity.cv_mean_percent,
        "cv_std_percent": activity.cv_std_percent,
        "q80_w_per_m2": activity.q80_w_per_m2,
        "active_tubes": int(activity.active(thresholds).sum()),
        "stop_overs": activity.stop_overs.tolist(),
        "flux_error_w_per_m2": error,
        "flux_error_percent": 100 * error / size,
        "camera_noise_k": float(np.mean([window.noise_k for window in windows])),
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
        self._label = SteadyLabel(rig.infrared.thresholds if rig.infrared else Thresholds())

    def update(self, now_s: float) -> None:
        if infrared := self._infrared:
            self._update_infrared(infrared)
            flux = self.motion.flux
            if infrared.bursts or (flux and now_s - flux.time_s[-1] < _STALE_S):
                return
        pressure = pressure_witness(self._rig, self._streams, now_s - _PRESSURE_WINDOW_S, now_s)
        remark = {"mode_remark": "waiting for frames"} if infrared else {}
        self.motion = Motion(motion_figures(self._rig, [], pressure) | remark)

    def _update_infrared(self, infrared: InfraredPath) -> None:
        recent, settings = infrared.recent, infrared.settings
        end_s = recent.ring.last_s
        from_s = max(end_s - settings.window, recent.unbroken_since_s)
        # A new burst replaces the last one only when it is whole.
        whole = self.motion.flux and infrared.bursts
        needed_s = 0.95 * settings.window if whole else _LEAST_WINDOW_S
        if recent.ring.written == self._frames_seen or end_s - from_s < needed_s:
            return
        self._frames_seen = recent.ring.written
        if not (flux := recent.flux(from_s, end_s)):
            self.motion = Motion()
            return
        analysis = Analysis.of(flux, settings)
        mode = self._label.follow(end_s, analysis.activity)
        pressure = pressure_witness(self._rig, self._streams, from_s, end_s)
        figures = motion_figures(self._rig, [analysis], pressure, mode)
        figures |= {
            "mode_remark": f"confidence {100 * figures['mode_confidence']:.0f} %",
            "flux_time_s": end_s,
            "swing_w_per_m2": analysis.activity.swing_w_per_m2.tolist(),
            "gate_w_per_m2": analysis.activity.gate_w_per_m2(settings.thresholds),
            "tube_error_w_per_m2": flux.error_w_per_m2.tolist(),
        }
        self.motion = Motion(figures, flux)
        keys = ("cv_mean_percent", "cv_std_percent", "q80_w_per_m2", "active_tubes")
        row = np.array([[figures[key] for key in keys]], float)
        if not figures["active_tubes"]:
            row[:, :2] = np.nan  # the cv of noise says nothing
        self._streams.by_name[_ACTIVITY].publish(self._journal.recorder, np.array([end_s]), row)
