"""A flow meter's surface, from fluid that is caught for a known time and weighed."""

import itertools
import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.calibration import FitError, Means, fit_surface
from ....drivers.sim.bath import Bath, planted_flow_ratio
from ...errors import InputError
from ...rig.calibration import Surface
from ...rig.formula import Formula
from ...rig.rig import Rig
from ...rig.schema import suggest
from ...rig.units import CELSIUS, KG_PER_S, TO_CELSIUS
from .dialogue import NotCalibratedError
from .jobs import FlowJob
from .points import Points, keeping_points, read_points
from .readout import (
    MAX_MEAN_S,
    FinishedError,
    Readout,
    SimulatedClock,
    mean_of,
    real_readout,
    simulated_readout,
)
from .session import CalibrationSession, Outcome, on_readers, rounded

HEADINGS = (
    "Channel",
    "Catches",
    "Error before\n(%)",
    "Weighing\n(%)",
    "Instruments\n(%)",
    "Scatter\n(%)",
    "Residual\n(%)",
    "Uncertainty\n(± %)",
)
_GRAMS_A_SECOND = {unit: 1e3 * kg for unit, kg in KG_PER_S.items()}
_GRAMS = {"g": 1.0, "kg": 1e3}
_SECONDS = {"": 1.0, "s": 1.0, "min": 60.0}
_MASS = "mass (g)"
_LENGTH = "catch (s)"
_SHORTEST_S = 5.0
_SIMULATED_CATCH_S = 60.0


class Meter(NamedTuple):
    """The channels of a flow meter: the derived flow, and the two that it comes from."""

    flow: str
    signal: str
    temperature: str

    def reads_g_per_s(self, rig: Rig, signal: Floats, celsius: Floats) -> Floats:
        derived = rig.derived[self.flow]
        flow = Formula(derived.formula)({self.signal: signal, self.temperature: celsius})
        return flow * _GRAMS_A_SECOND[derived.unit]


def meters(rig: Rig) -> dict[str, Meter]:
    """The derived mass flows that are worked out from one signal and one temperature."""
    found = {}
    for name, derived in rig.derived.items():
        inputs = Formula(derived.formula).inputs
        if derived.unit in _GRAMS_A_SECOND and len(inputs) == 2 and {*inputs} <= {*on_readers(rig)}:
            signal, temperature = sorted(inputs, key=lambda n: rig.channels[n].unit == CELSIUS)
            if rig.channels[signal].unit != CELSIUS == rig.channels[temperature].unit:
                found[name] = Meter(name, signal, temperature)
    return found


def calibrate_flow(session: CalibrationSession, job: FlowJob) -> Outcome:
    """Takes catches, or reads tables of them, and fits the meter's surface."""
    meter = _chosen_meter(session, job.channel)
    if job.points:
        return _fit(session, job, meter, read_points(session))
    loop = _SimulatedLoop(session, job, meter) if job.simulate else None
    opening = loop.opening if loop else real_readout(session, [meter.temperature, meter.signal])
    with keeping_points(session, "flow") as file:
        with opening as readout, suppress(FinishedError):
            session.dialogue.say(f"Each catch is saved at once to {file.path}")
            for _ in loop.settings() if loop else itertools.count():
                if row := _catch(readout, meter, loop, len(file.rows) + 1):
                    file.add(row)
        return _fit(session, job, meter, [file.table()])


def _chosen_meter(session: CalibrationSession, name: str | None) -> Meter:
    found = meters(session.rig)
    path = session.source.path
    if not found:
        raise InputError(
            f"{path}: there is no flow meter: a [derived] channel in {', '.join(_GRAMS_A_SECOND)} "
            "whose formula uses two channels on readers, the meter's signal and a temperature"
        )
    if name is None and len(found) > 1:
        raise InputError(f"{path}: --channel: choose from {', '.join(found)}")
    if name is not None and name not in found:
        raise InputError(f'{path}: --channel: "{name}" is not a flow meter. {suggest(name, found)}')
    return found[name or next(iter(found))]


class _SimulatedLoop:
    """A pump, a valve and a scale, with somebody who works them."""

    def __init__(self, session: CalibrationSession, job: FlowJob, meter: Meter) -> None:
        self._rig = session.as_written
        self._job = job
        self._meter = meter
        self._clock = SimulatedClock()
        self._bath = bath = Bath(self._clock, job.seed, session.rig.ambient_c)
        sensors = {meter.temperature: bath.reference(), meter.signal: bath.meter()}
        self.opening = simulated_readout(session, self._clock, sensors, meter.temperature)

    def settings(self) -> Iterator[None]:
        low, high = self._rig.channels[self._meter.signal].range or (0.0, 10.0)
        for celsius, share in itertools.product(range(20, 121, 25), np.linspace(0.2, 0.8, 5)):
            self._bath.set_to(celsius, at_once=True)
            self._bath.meter_signal = low + share * (high - low)
            yield

    def weigh_g(self, length_s: float) -> float:
        bath = self._bath
        celsius = bath.celsius(np.array(self._clock.now()))
        nominal = self._meter.reads_g_per_s(self._rig, np.array(bath.meter_signal), celsius)
        true_s = length_s + bath.slip(self._job.timing_uncertainty_s)
        mass_g = float(nominal * planted_flow_ratio(self._job.seed, celsius)) * true_s
        return round(mass_g + bath.slip(self._job.scale_uncertainty_g), 1) if mass_g > 0 else 0.0


def _catch(
    readout: Readout, meter: Meter, loop: _SimulatedLoop | None, number: int
) -> dict[str, float] | None:
    session = readout.session
    say = session.dialogue.say
    readout.confirm(
        f"Catch {number}: set the pump and the bath, and let them settle. "
        "Continue as you turn the valve to the basin"
    )
    after_s = readout.now_s
    if loop and not session.job.practice:
        readout.record(_SIMULATED_CATCH_S, "Catching")
    readout.confirm("Continue as you turn the valve back")
    length_s = readout.now_s - after_s
    signal, celsius = (mean_of(readout.values(name, after_s, min_count=3)) for name in meter[1:])
    if not _SHORTEST_S <= length_s <= MAX_MEAN_S:
        return say(f"Left out: a catch takes from {_SHORTEST_S:g} s to {MAX_MEAN_S / 60:g} min")
    if math.isnan(signal.value + celsius.value):
        return say(f"Left out: too few readings from {meter.signal} or {meter.temperature}")
    reads = meter.reads_g_per_s(session.rig, np.array(signal.value), np.array(celsius.value))
    expected_g = float(reads) * length_s

    def odd(mass_g: float) -> str:
        near = not mass_g or 0.7 < expected_g / mass_g < 1.4
        return "" if near else f"{mass_g:g} g is far from the meter's {expected_g:.0f} g"

    text = "Type the mass caught, in g, or 0 to leave this catch out"
    mass_g = readout.number(text, loop.weigh_g(length_s) if loop else None, odd)
    if mass_g <= 0:
        return say("Left out")
    say(f"Catch {number} taken: {mass_g / length_s:.4g} g/s at {celsius.value:.1f} °C")
    row = {_MASS: mass_g, _LENGTH: length_s}
    for name, mean in zip(meter[1:], (signal, celsius), strict=True):
        row |= {f"mean {name}": mean.value, f"interval of mean {name}": mean.interval}
    return row


def _scaled(table: Points, names: Sequence[str], factors: Mapping[str, float]) -> Floats:
    stems = [each.split()[0] for each in names]
    column = table.need(*names, *stems, *(f"{stem} ({u})" for stem in stems for u in factors if u))
    heading = unicodedata.normalize("NFKC", column.name).casefold()
    unit = column.unit.casefold() or next((u for u in factors if heading.endswith(f"({u})")), "")
    if unit not in factors:
        raise InputError(f'{table.path}: "{column.name}" needs its unit, as in "{names[0]}"')
    wrong = column.values[column.values <= 0]
    if wrong.size:
        raise InputError(f'{table.path}: "{column.name}" must be above zero, not {wrong[0]:g}')
    return column.values * factors[unit]


def _catches(table: Points, meter: Meter) -> Floats:
    """Rows of mass, length, signal and its interval, and temperature and its interval."""
    rows = [_scaled(table, [_MASS], _GRAMS), _scaled(table, [_LENGTH, "duration"], _SECONDS)]
    for name in meter[1:]:
        column = table.need(name, f"mean {name}")
        offset, factor = TO_CELSIUS.get(column.unit, (0.0, 1.0))
        rows.append(offset + factor * column.values)
        rows.append(factor * table.optional(f"interval of mean {name}"))
    return np.array(rows)


def _fit(session: CalibrationSession, job: FlowJob, meter: Meter, tables: list[Points]) -> Outcome:
    rig = session.rig
    unit = session.rig.derived[meter.flow].unit
    catches = np.hstack([_catches(table, meter) for table in tables])
    whole = np.isfinite(catches).all(axis=0)
    if not whole.all():
        session.warnings.append(f"Catches left out for a missing value: {np.sum(~whole)}")
    mass_g, length_s, *means = catches[:, whole]
    signal = Means(*means[:2])
    celsius = Means(*means[2:])
    flow = mass_g / length_s / _GRAMS_A_SECOND[unit]
    weighing = np.hypot(job.scale_uncertainty_g / mass_g, job.timing_uncertainty_s / length_s)
    of_signal, of_celsius = (
        np.array([rig.channels[name].uncertainty_at(value) for value in each.values])
        for name, each in zip(meter[1:], (signal, celsius), strict=True)
    )
    try:
        fit = fit_surface(signal, celsius, flow, flow * weighing, (of_signal, of_celsius))
    except FitError as error:
        whole_only = "" if whole.all() else " without a missing value"
        raise NotCalibratedError(f"{meter.flow} is not calibrated: {error}{whole_only}") from None
    surface = Surface(
        unit=unit,
        signal=meter.signal,
        temperature=meter.temperature,
        coefficients=fit.coefficients,
        uncertainty_percent=rounded([fit.uncertainty])[0],
        span=rounded([flow.min(), flow.max()]),
        parts_percent=dict(zip(fit.parts, rounded(fit.parts.values()), strict=True)),
        flows=rounded(flow),
        signals=rounded(signal.values),
        temperatures_c=rounded(celsius.values),
        residuals_percent=rounded(fit.residuals.round(4)),
    )
    if not fit.coefficients[2]:
        at_c = celsius.values.mean()
        session.warnings.append(f"All catches were near {at_c:.0f} °C: the fit holds only there")
    if fit.parts["fit"] > 10:
        worst = np.flatnonzero(whole)[np.argmax(abs(fit.residuals))] + 1
        session.warnings.append(f"Catch {worst} is {fit.parts['fit']:.0f} % off the surface")
    off = 100 * (meter.reads_g_per_s(rig, signal.values, celsius.values) * length_s / mass_g - 1)
    figures = (f"{value:.2f}" for value in (*fit.parts.values(), fit.uncertainty))
    row = [meter.flow, str(len(flow)), f"{max(off, key=abs):+.2f}", *figures]
    surfaces = {meter.flow: surface}
    return session.save(HEADINGS, [row], reference="catch and weigh", surfaces=surfaces)
