"""Calibration curves and surfaces with their uncertainty (Fleming, section II)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from .arrays import Floats, Series

# Of signal and temperature, for each of a surface's coefficients.
SURFACE_POWERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
MAX_DEGREE = 5
_WORTH_A_DEGREE = 0.7  # the share of the prediction error that one more degree may leave
_SAME_LEVEL = 0.02  # of the span
_SAME_TEMPERATURE_K = 4.0
_BLOCKS = 10


class FitError(ValueError):
    """The points cannot carry the fit. The text says why."""


class Means(NamedTuple):
    """One mean for each point, with half its 95 % interval."""

    values: Floats
    intervals: Floats


@dataclass(frozen=True)
class Fit:
    """A fitted curve or surface, with the parts of its uncertainty."""

    coefficients: list[float]
    residuals: Floats  # fit minus reference
    parts: dict[str, float]

    @property
    def uncertainty(self) -> float:
        return math.hypot(*self.parts.values())


def fit_curve(
    raw: Means, reference: Means, reference_uncertainty: float, degree: int | None = None
) -> Fit:
    """The polynomial from raw readings to the reference, constant term first.

    The way up and the way down stay separate points, so that hysteresis shows in the residuals.
    With no `degree`, it is raised only while that predicts left-out temperatures clearly better.
    """
    levels = _levels(reference.values, _SAME_LEVEL * _span(reference.values))
    count = len(set(levels.tolist()))
    needed = (degree or 1) + 2
    if count < needed:
        raise FitError(f"the fit needs {needed} different temperatures, and there are {count}")
    if len(set(raw.values.tolist())) < count / 2 + 1:
        raise FitError("the readings do not follow the reference")
    degree = degree or _best_degree(raw.values, reference.values, levels)
    curve = _polynomial(raw.values, reference.values, degree).convert()
    residuals = curve(raw.values) - reference.values
    slopes = curve.deriv()(np.linspace(raw.values.min(), raw.values.max(), 200))
    worst = int(np.argmax(abs(residuals)))
    if slopes.min() * slopes.max() <= 0 or abs(residuals[worst]) > 0.05 * _span(reference.values):
        raise FitError(
            "the readings do not follow the reference: the point at "
            f"{reference.values[worst]:.2f} is {abs(residuals[worst]):.2f} off the curve"
        )
    parts = {
        "reference": reference_uncertainty,
        "reference_scatter": float(reference.intervals.max()),
        "sensor_scatter": float((abs(curve.deriv()(raw.values)) * raw.intervals).max()),
        "fit": float(abs(residuals[worst])),
    }
    return Fit(curve.coef.tolist(), residuals, parts)


def fit_surface(
    signal: Means,
    temperature_c: Means,
    flow: Floats,
    flow_uncertainty: Floats,
    fixed_errors: tuple[Floats, Floats],
) -> Fit:
    """Flow as a quadratic in a meter's signal and the fluid's temperature.

    Residuals and parts are in percent of the flow, and it is those residuals that are made small.
    `fixed_errors` are the signal's and the temperature's. Terms in the temperature are zero
    unless the points were taken at enough temperatures to fix them.
    """
    volts = signal.values
    celsius = temperature_c.values
    temperatures = len(set(_levels(celsius, _SAME_TEMPERATURE_K).tolist()))
    used = np.array([n < max(temperatures, 1) for _, n in SURFACE_POWERS])
    needed = int(used.sum()) + 2
    if len(flow) < needed:
        raise FitError(f"the fit needs {needed} catches, and there are {len(flow)}")
    design = _terms(volts, celsius)[:, used] / flow[:, None]
    sizes = np.linalg.norm(design, axis=0)
    rates = len(set(_levels(flow, 0.03 * flow.max()).tolist()))
    if rates < 3 or not sizes.all() or np.linalg.cond(design / sizes) > 1e5:
        raise FitError("the fit needs three or more different flow rates at each temperature")
    coefficients = np.zeros(len(used))
    coefficients[used] = np.linalg.lstsq(design / sizes, np.ones(len(flow)))[0] / sizes
    residuals = 100 * (_terms(volts, celsius) @ coefficients / flow - 1)
    _, b, c, d, e, f = coefficients
    per_volt = b + 2 * d * volts + e * celsius
    per_kelvin = c + e * volts + 2 * f * celsius

    def percent(of_signal: Floats, of_temperature: Floats) -> float:
        error = np.hypot(per_volt * of_signal, per_kelvin * of_temperature)
        return float(100 * (error / flow).max())

    parts = {
        "weighing": float(100 * (flow_uncertainty / flow).max()),
        "instruments": percent(*fixed_errors),
        "scatter": percent(signal.intervals, temperature_c.intervals),
        "fit": float(abs(residuals).max()),
    }
    return Fit(coefficients.tolist(), residuals, parts)


def curve_at(polynomial: Sequence[float], raw: Floats | float) -> Floats:
    """The polynomial's value at each raw reading. Its constant term comes first."""
    with np.errstate(all="ignore"):
        return np.asarray(np.polyval(polynomial[::-1], raw))


def reaches(polynomial: Sequence[float], from_raw: float, level: float) -> bool:
    """Whether the curve gets to `level` from `from_raw` without turning on the way."""
    curve = Polynomial(polynomial).trim()
    with np.errstate(all="ignore"):
        try:
            hits, turns = (_real(each.roots()) for each in (curve - level, curve.deriv()))
        except np.linalg.LinAlgError:
            return False
    return any(not ((turns - from_raw) * (turns - hit) < 0).any() for hit in hits)


def sure_drift_per_min(readings: Series) -> float:
    """The readings' slope, or zero if noise, even correlated noise, could explain it."""
    time_s, values = (
        np.array([block.mean() for block in np.array_split(each, _BLOCKS)]) for each in readings
    )
    minutes = (time_s - time_s.mean()) / 60
    slope = float(minutes @ values / (minutes @ minutes))
    scatter = np.std(values - slope * minutes, ddof=2) / np.linalg.norm(minutes)
    return slope if abs(slope) > 4 * scatter else 0.0


def _span(values: Floats) -> float:
    return float(np.ptp(values)) if len(values) else 0.0


def _levels(values: Floats, apart: float) -> Floats:
    """Numbers the values, with one number for those within `apart` of the lowest of them."""
    numbers = np.zeros(len(values), int)
    number = 0
    start = -math.inf
    for index in np.argsort(values):
        if values[index] - start > apart:
            number += 1
            start = values[index]
        numbers[index] = number
    return numbers


def _polynomial(x: Floats, y: Floats, degree: int) -> Polynomial:
    return Polynomial.fit(x, y, degree, full=True)[0]  # with `full`, a poor rank is no warning


def _best_degree(raw: Floats, reference: Floats, levels: Floats) -> int:
    def miss(degree: int) -> float:
        misses = [
            _polynomial(raw[~out], reference[~out], degree)(raw[out]) - reference[out]
            for out in (levels == level for level in set(levels.tolist()))
        ]
        return float(np.linalg.norm(np.concatenate(misses)))

    best = 1
    best_miss = miss(1)
    for degree in range(2, min(MAX_DEGREE, len(set(levels.tolist())) - 2) + 1):
        found = miss(degree)
        if best_miss > 1e-9 and found < _WORTH_A_DEGREE ** (degree - best) * best_miss:
            best = degree
            best_miss = found
    return best


def _terms(signal: Floats, temperature: Floats) -> Floats:
    return np.column_stack([signal**m * temperature**n for m, n in SURFACE_POWERS])


def _real(roots: Floats) -> Floats:
    return np.real(roots[abs(np.imag(roots)) <= 1e-9 * abs(roots)])
