"""A quick zero: one offset for each thermometer, while the whole bench is at one temperature."""

import math

import numpy as np

from ....analysis.arrays import Series
from ....analysis.calibration import sure_drift_per_min
from ...errors import InputError
from ...rig.calibration import LARGEST_ZERO_K, Zero, offset_of
from .bath import open_bath
from .dialogue import NotCalibratedError
from .jobs import ZeroJob
from .readout import FinishedError, Mean, mean_of
from .session import CalibrationSession, Outcome, number_or_none, rounded

HEADINGS = ("Channel", "Reading (°C)", "Offset (K)", "Uncertainty (± K)")
_MIN_S = 120.0
_MAX_DRIFT_K_PER_MIN = 0.02
_MAX_SWING_K = 0.25  # rms


def take_zero(session: CalibrationSession, job: ZeroJob) -> Outcome:
    """Records the bench at rest, and saves each thermometer's offset."""
    rig = session.rig
    if not 0 < job.within_k <= LARGEST_ZERO_K:
        raise InputError(f"--within: a zero corrects {LARGEST_ZERO_K:g} K at most")
    typed_c = None if job.reference in rig.channels else number_or_none(job.reference)
    reference = None
    if job.reference and typed_c is None:
        reference = session.thermometer("--reference", job.reference)
    names = session.chosen(job.channels, but=[reference, *rig.with_role("ambient")])
    if reference in names:
        raise InputError(f'--channel: "{reference}" is the reference')
    if not job.reference and len(names) < 2:
        raise InputError("--reference: one channel cannot be zeroed against its own mean")
    at_c = rig.ambient_c if typed_c is None else typed_c
    stated_k = session.reference_uncertainty_k(job, [at_c]) if job.reference else 0.0
    readings, raw = _record(session, names, reference, stated_k)
    _check_still(readings)
    means = {name: mean_of(each) for name, each in readings.items()}
    if reference:
        true = means.pop(reference)
    else:
        common_c = float(np.mean([mean.value for mean in means.values()]))
        true = Mean(common_c if typed_c is None else typed_c, 0.0)
    _check_isothermal(session, means, true.value, job.within_k)
    zeros = {}
    rows = []
    for name, mean in means.items():
        uncertainty_k = math.hypot(stated_k, true.interval, mean.interval)
        zeros[name] = zero = Zero(
            input=rig.channels[name].input,
            raw=raw[name],
            temperature_c=rounded([true.value])[0],
            uncertainty=rounded([uncertainty_k])[0],
        )
        offset_k = offset_of(rig.channels[name], zero)
        rows.append([name, f"{mean.value:.3f}", f"{offset_k:+.3f}", f"{uncertainty_k:.3f}"])
    described = reference or ("the sensors' mean" if typed_c is None else "typed")
    return session.save(HEADINGS, rows, reference=described, zeros=zeros)


def _record(
    session: CalibrationSession, names: list[str], reference: str | None, stated_k: float
) -> tuple[dict[str, Series], dict[str, float]]:
    """The readings in °C, the reference's too, and each one's raw mean."""
    _, opening = open_bath(session, names, reference, stated_k)
    wanted = [reference, *names] if reference else names
    with opening as readout:
        session.dialogue.instruct("Leave the bench alone, with its heater and its cooler off")
        try:
            after_s = readout.record(max(_MIN_S, readout.window_s), "Recording")
        except FinishedError:
            raise NotCalibratedError("Stopped") from None
        readings = readout.values_of(wanted, after_s)
        raw = {name: readout.raw(name, after_s).mean() for name in readings}
    if silent := ", ".join(name for name in wanted if name not in readings):
        if (reference and reference not in readings) or len(readings) < min(2, len(wanted)):
            raise NotCalibratedError(f"No zero was taken: too few readings from {silent}")
        session.warnings.append(f"Not zeroed, for lack of readings: {silent}")
    return readings, raw


def _check_still(readings: dict[str, Series]) -> None:
    for name, each in readings.items():
        drift = sure_drift_per_min(each)
        swing_k = float(each.values.std())
        if abs(drift) > _MAX_DRIFT_K_PER_MIN:
            cause = f"drifts by {drift:+.3f} K/min, and the limit is {_MAX_DRIFT_K_PER_MIN:g}"
        elif swing_k > _MAX_SWING_K:
            cause = f"swings by {swing_k:.2f} K rms, and the limit is {_MAX_SWING_K:g}"
        else:
            continue
        raise NotCalibratedError(f"No zero was taken: the bench is not still. {name} {cause}")


def _check_isothermal(
    session: CalibrationSession, means: dict[str, Mean], true_c: float, within_k: float
) -> None:
    """A real difference between the ends would be zeroed out of every later resistance."""
    refusal = "No zero was taken: the bench is not at one temperature"
    advice = "If the sensors themselves are that far off, allow more with --within"
    worst = max(means, key=lambda name: abs(means[name].value - true_c))
    if abs(means[worst].value - true_c) > within_k:
        raise NotCalibratedError(
            f"{refusal}. {worst} reads {means[worst].value:.2f} °C, "
            f"more than {within_k:g} K from {true_c:.2f} °C. {advice}"
        )
    hot, cold = (
        [means[name].value for name in session.rig.with_role(role) if name in means]
        for role in ("evaporator", "condenser")
    )
    apart_k = np.mean(hot) - np.mean(cold) if hot and cold else 0.0
    if abs(apart_k) > within_k / 2:
        raise NotCalibratedError(
            f"{refusal}. The evaporator reads {apart_k:+.2f} K against the condenser, "
            f"and the limit is {within_k / 2:g} K. {advice}"
        )
