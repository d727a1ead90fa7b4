"""Thermometers against a reference in a bath, on the way up and on the way down."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress

import numpy as np

from ....analysis.calibration import FitError, Means, curve_at, fit_curve, sure_drift_per_min
from ....drivers.sim.bath import Bath
from ...errors import InputError
from ...rig.calibration import Curve
from ...rig.units import CELSIUS, TO_CELSIUS
from .dialogue import NotCalibratedError
from .jobs import BathJob
from .points import Points, keeping_points, read_points
from .readout import (
    MAX_WAIT_S,
    FinishedError,
    Mean,
    Readout,
    SimulatedClock,
    mean_of,
    real_readout,
    simulated_readout,
)
from .session import CalibrationSession, Outcome, rounded

HEADINGS = (
    "Channel",
    "Points",
    "Degree",
    "Error before\n(K)",
    "Reference\n(K)",
    "Reference\nscatter (K)",
    "Sensor\nscatter (K)",
    "Residual\n(K)",
    "Uncertainty\n(± K)",
)
_REFERENCE = "reference"
_MAX_LEVELS = 200
_SUSPICIOUS_K = 5.0


def calibrate_in_bath(session: CalibrationSession, job: BathJob) -> Outcome:
    """Takes a point at each temperature, or reads tables of them, and fits each channel."""
    if job.points:
        return _fit_tables(session, job)
    reference = session.thermometer("--reference", job.reference) if job.reference else None
    names = session.chosen(job.channels, but=[reference])
    if reference in names:
        raise InputError(f'--channel: "{reference}" is the reference')
    targets_c = set_points(job)
    uncertainty_k = session.reference_uncertainty_k(job, targets_c)
    bath, opening = open_bath(session, names, reference, uncertainty_k)
    with keeping_points(session, "bath") as file:
        with opening as readout, suppress(FinishedError):
            session.dialogue.say(f"Each point is saved at once to {file.path}")
            recorder = _PointRecorder(job, readout, names, bath)
            for number, target_c in enumerate(targets_c, start=1):
                row = recorder.take(f"Point {number} of {len(targets_c)}", target_c)
                file.add(row | {"uncertainty of reference": uncertainty_k})
        return _fit(session, job, names, [file.table()], _REFERENCE, uncertainty_k)


def set_points(job: BathJob) -> list[float]:
    """The bath's temperatures, up and down again. The last step is shorter if it has to be."""
    low, high = sorted((job.from_c, job.to_c))
    needed = (job.degree or 1) + 2
    strides = (high - low) / job.by_k if job.by_k > 0 else math.nan
    if not needed - 2 + 1e-9 < strides < _MAX_LEVELS:
        raise InputError(
            f"from {low:g} to {high:g} °C by {job.by_k:g} K: "
            f"the fit needs {needed} to {_MAX_LEVELS} temperatures"
        )
    up = [*(low + n * job.by_k for n in range(math.ceil(strides - 1e-9))), high]
    return up + up[::-1]


def open_bath(
    session: CalibrationSession, names: Sequence[str], reference: str | None, uncertainty_k: float
) -> tuple[Bath | None, AbstractContextManager[Readout]]:
    """The simulated bath, or None for a real one, and the readout that is yet to be opened."""
    if not session.job.simulate:
        return None, real_readout(session, [reference, *names] if reference else names)
    clock = SimulatedClock()
    bath = Bath(clock, session.job.seed, session.rig.ambient_c, uncertainty_k)
    sensors = {reference: bath.reference()} if reference else {}
    sensors |= {name: bath.thermocouple(name) for name in names}
    return bath, simulated_readout(session, clock, sensors, reference)


class _PointRecorder:
    def __init__(self, job: BathJob, readout: Readout, names: list[str], bath: Bath | None) -> None:
        self._job = job
        self._readout = readout
        self._names = names
        self._bath = bath
        self._thermometer = bath.reference() if bath else None

    def take(self, title: str, target_c: float) -> dict[str, float]:
        text = f"{title}: set the bath to {target_c:g} °C"
        if self._bath:
            self._bath.set_to(target_c)
        if self._job.reference:
            self._readout.session.dialogue.instruct(text)
        else:
            self._readout.confirm(f"{text}, and continue when it is there")
        after_s = self._steady_window(target_c)
        sensors = {name: mean_of(self._readout.raw(name, after_s)) for name in self._names}
        reference = self._reference(after_s, target_c)
        silent = [name for name, mean in sensors.items() if math.isnan(mean.value)]
        gaps = f". No readings from {', '.join(silent)}" if silent else ""
        self._readout.session.dialogue.say(f"{title} taken at {reference.value:.3f} °C{gaps}")
        row = {_REFERENCE: reference.value, f"interval of {_REFERENCE}": reference.interval}
        for name, mean in sensors.items():
            row |= {f"raw {name}": mean.value, f"interval of raw {name}": mean.interval}
        return row

    def _steady_window(self, target_c: float) -> float:
        """Records a window after a steady one, and again if it was not steady itself."""
        readout = self._readout
        dialogue = readout.session.dialogue
        began_s = readout.now_s
        while True:
            dialogue.take_now = False
            dialogue.waits_for_steady = True
            while not dialogue.take_now:
                why = self._unsteady(target_c)
                if not why:
                    break
                if readout.now_s - began_s > MAX_WAIT_S:
                    raise NotCalibratedError(f"The bath did not settle at {target_c:g} °C: {why}")
                dialogue.status = f"Waiting: {why}"
                looked_s = readout.now_s
                while readout.now_s < looked_s + 1.0:
                    readout.poll()
            dialogue.waits_for_steady = False
            after_s = readout.record(readout.window_s, "Recording")
            if dialogue.take_now or not self._unsteady(target_c):
                return after_s

    def _unsteady(self, target_c: float) -> str:
        """Why the last window will not do, if it will not."""
        readout = self._readout
        job = self._job
        after_s = readout.now_s - readout.window_s
        if job.reference:
            values = readout.values(job.reference, after_s).values
            if not len(values):
                return f"too few readings from {job.reference}"
            if abs(values[-1] - target_c) > min(2.0, 0.4 * job.by_k):
                return f"the reference reads {values[-1]:.2f} °C"
            scatter_k = values.std(ddof=1)
            if scatter_k >= job.steady_k:
                return f"the reference has σ = {scatter_k:.4f} K, and needs under {job.steady_k:g}"
        # A ramp has the standard deviation of its rise over the square root of 12.
        max_k_per_min = job.steady_k * math.sqrt(12) * 60 / readout.window_s
        heard = readout.values_of(self._names, after_s)
        for name, readings in heard.items():
            drift = sure_drift_per_min(readings)
            if abs(drift) > max_k_per_min:
                return f"{name} drifts by {drift:+.3f} K/min"
        return "" if heard else "too few readings from the sensors"

    def _reference(self, after_s: float, target_c: float) -> Mean:
        readout = self._readout
        if self._job.reference:
            return mean_of(readout.values(self._job.reference, after_s))
        shown = None
        if self._thermometer:
            shown = round(float(self._thermometer(np.array([readout.now_s]))[0]), 3)

        def odd(value: float) -> str:
            far = abs(value - target_c) > 2.0
            return f"{value:g} °C is far from the {target_c:g} °C that was set" if far else ""

        return Mean(readout.number("Type what the reference reads now, in °C", shown, odd), 0.0)


def _fit_tables(session: CalibrationSession, job: BathJob) -> Outcome:
    tables = read_points(session)
    column = job.reference or _REFERENCE
    names = session.chosen(job.channels, but=[job.reference])
    if not job.channels:
        found = [name for name in names if any(t.find(f"raw {name}", name) for t in tables)]
        names = found or names[:1]
    for name in names:
        if not any(table.find(f"raw {name}", name) for table in tables):
            tables[0].need(name)
    stated_k = max(float(table.optional("uncertainty of reference").max()) for table in tables)
    if job.reference_uncertainty_k is not None or not stated_k:
        levels_c = np.concatenate([_references(table, column).values for table in tables])
        stated_k = session.reference_uncertainty_k(job, np.nan_to_num(levels_c).tolist())
    return _fit(session, job, names, tables, column, stated_k)


def _references(table: Points, name: str) -> Means:
    column = table.need(name, _REFERENCE)
    unit = column.unit or CELSIUS
    if unit not in TO_CELSIUS:
        raise InputError(f'{table.path}: "{column.name}" is in {unit}, not in °C, K or °F')
    intervals = table.optional(f"interval of {_REFERENCE}") * TO_CELSIUS[unit][1]
    return Means(curve_at(TO_CELSIUS[unit], column.values), intervals)


def _raw(table: Points, name: str) -> Means:
    intervals = table.optional(f"interval of raw {name}")
    column = table.find(f"raw {name}", name)
    return Means(column.values if column else intervals * np.nan, intervals)


def _fit(
    session: CalibrationSession,
    job: BathJob,
    names: list[str],
    tables: list[Points],
    column: str,
    uncertainty_k: float,
) -> Outcome:
    """A channel that cannot be fitted is left out, and costs the others nothing."""
    references = np.hstack([_references(table, column) for table in tables])
    if unknown := int(np.isnan(references[0]).sum()):
        session.warnings.append(f"Points left out for lack of a reference: {unknown}")
    curves = {}
    rows = []
    faults = []
    for name in names:
        readings = np.hstack([_raw(table, name) for table in tables])
        keep = np.isfinite(readings[0] + references[0])
        raw = Means(*readings[:, keep])
        reference = Means(*references[:, keep])
        try:
            fit = fit_curve(raw, reference, uncertainty_k, job.degree)
        except FitError as error:
            faults.append(f"{name} is not calibrated: {error}")
            continue
        channel = session.rig.channels[name]
        curves[name] = Curve(
            unit=CELSIUS,
            input=channel.input,
            polynomial=fit.coefficients,
            uncertainty=rounded([fit.uncertainty])[0],
            span=rounded([reference.values.min(), reference.values.max()]),
            parts=dict(zip(fit.parts, rounded(fit.parts.values()), strict=True)),
            reference=rounded(reference.values),
            raw=rounded(raw.values),
            residuals=rounded(fit.residuals.round(6)),
        )
        off_k = max(curve_at(channel.calibration, raw.values) - reference.values, key=abs)
        if abs(off_k) > _SUSPICIOUS_K:
            faults.append(f"{name} was off by {off_k:+.1f} K. Are these its own raw readings?")
        figures = (f"{value:.3f}" for value in (*fit.parts.values(), fit.uncertainty))
        degree = len(fit.coefficients) - 1
        rows.append([name, str(keep.sum()), str(degree), f"{off_k:+.3f}", *figures])
    if not curves:
        raise NotCalibratedError(faults[0])
    session.warnings += faults + _beyond_span(session, curves)
    described = job.reference or ("from a table" if job.points else "typed")
    return session.save(HEADINGS, rows, reference=described, curves=curves)


def _beyond_span(session: CalibrationSession, curves: dict[str, Curve]) -> list[str]:
    found = {}
    for limit in sorted(session.rig.limits, key=lambda each: each.high or 0.0):
        tops = {n: max(curves[n].reference) for n in session.rig.limited_by(limit) if n in curves}
        if limit.high is not None and tops and limit.high > min(tops.values()) + 5:
            found[*tops] = (
                f"{', '.join(tops)} may reach {limit.high:g} °C, but the stated uncertainty "
                f"holds only up to {min(tops.values()):.0f} °C"
            )
    return list(found.values())
