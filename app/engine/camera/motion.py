"""Working mode and flow with their evidence, from windows of heat flux and from the pressures."""

import math
from collections.abc import Sequence

import numpy as np

from ....analysis.flow import Lag, PressureWitness, decide_flow
from ....analysis.modes import Mode, Thresholds, classify, confidence, mean_activity
from ...results.motion import CAMERA, MotionFigures
from ...results.step import Figures
from ...rig.rig import Rig
from .profiles import Analysis


def motion_figures(
    rig: Rig,
    windows: Sequence[Analysis],
    pressure: PressureWitness | None,
    mode: Mode | None = None,
) -> Figures:
    """What cannot be told is None. A live display gives the `mode` that it is holding."""
    figures = Figures()
    for key in MotionFigures.declared():
        if key is Figures.mode or key.needs is CAMERA:
            key.clear(figures)
    lag = None
    if windows and rig.infrared:
        _add_activity(figures, windows, rig.infrared.thresholds, mode)
        lags = [window.lag for window in windows if window.lag]
        if lags and figures.mode is not Mode.CONDUCTION:
            lag = Lag(*map(float, np.median(lags, axis=0)))
    moving = figures.mode is not Mode.CONDUCTION if figures.mode else None
    figures.flow = decide_flow(moving, pressure, lag)
    figures.flow_from_pressure = pressure.flow if pressure else None
    figures.pressure_one_sign_share = pressure.one_sign_share if pressure else None
    if lag:
        figures.flow_from_correlation = lag.flow
        figures.neighbour_lag_s = lag.seconds
        figures.neighbour_correlation = lag.correlation
    return figures


def _add_activity(
    figures: Figures, windows: Sequence[Analysis], thresholds: Thresholds, mode: Mode | None
) -> None:
    activity = mean_activity([window.activity for window in windows])
    moving = [w for w in windows if math.isfinite(w.size_w_per_m2)] or windows
    size, error = np.mean([(w.size_w_per_m2, w.error_w_per_m2) for w in moving], axis=0).tolist()
    figures.mode = mode = mode or classify(activity, thresholds)
    figures.mode_confidence = confidence(activity, mode, thresholds)
    figures.cv_mean_percent = activity.cv_mean_percent
    figures.cv_std_percent = activity.cv_std_percent
    Figures.q80_w_per_m2.put(figures, activity.q80_w_per_m2, error)
    figures.active_tubes = int(activity.active(thresholds).sum())
    figures.stop_overs = activity.stop_overs.tolist()
    figures.flux_error_percent = 100 * error / size
    figures.camera_noise_k = float(np.mean([window.noise_k for window in windows]))
