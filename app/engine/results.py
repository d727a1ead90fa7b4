"""Works out the figures of a span of time, for a step's result and for the live display alike."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analysis.arrays import Series
from ...analysis.flow import Lag, PressureWitness, decide_flow, flow_from_pressure
from ...analysis.modes import Mode, classify, mean_activity
from ...analysis.resistance import Sensor, thermal_resistance
from ..rig.rig import Rig
from ..rig.units import PASCALS
from .infrared import Analysis
from .streams import Streams

Figures = dict[str, Any]


def resistance_figures(rig: Rig, streams: Streams, after_s: float, until_s: float) -> Figures:
    groups = [rig.with_role(role) for role in ("evaporator", "condenser", "power")]
    signals = {name: rig.signals[name] for group in groups for name in group}
    sensors = {
        name: Sensor(streams.series(name, after_s, until_s), signal.uncertainty or 0.0)
        for name, signal in signals.items()
    }
    hot, cold, power = ([sensors[name] for name in group] for group in groups)
    result = thermal_resistance(hot, cold, next(iter(power), None))
    if rig.resistance.loss_w_per_k:
        loss_w = rig.resistance.loss_w_per_k * (result.evaporator_c - rig.resistance.ambient_c)
        result = thermal_resistance(hot, cold, next(iter(power), None), loss_w)
    return {
        "load_w": result.load_w,
        "resistance_k_per_w": result.k_per_w,
        "resistance_uncertainty_k_per_w": result.uncertainty_k_per_w,
        "evaporator_c": result.evaporator_c,
        "condenser_c": result.condenser_c,
        "sensors_left_out": [n for n, s in sensors.items() if not len(s.readings.present().values)],
        "sensors_without_uncertainty": [n for n, s in signals.items() if s.uncertainty is None],
    }


def channel_means(rig: Rig, streams: Streams, after_s: float, until_s: float) -> dict[str, float]:
    readings = {n: streams.series(n, after_s, until_s).present().values for n in rig.signals}
    return {name: float(each.mean()) if len(each) else math.nan for name, each in readings.items()}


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
