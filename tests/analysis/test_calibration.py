import math

import numpy as np
import pytest

from heatbench.analysis.arrays import Series
from heatbench.analysis.calibration import (
    FitError,
    Means,
    curve_at,
    fit_curve,
    fit_surface,
    reaches,
    sure_drift_per_min,
)


def means(values, interval=0.0):
    values = np.asarray(values, float)
    return Means(values, np.full(len(values), interval))


def test_the_four_parts_add_in_squares():
    # 25 K a volt. The way up reads 0.12 K low and the way down as much high.
    celsius = np.array([20.0, 40, 60, 80, 80, 60, 40, 20])
    hysteresis_k = np.repeat([0.12, -0.12], 4)
    fit = fit_curve(means(celsius / 25, 0.0016), means(celsius + hysteresis_k, 0.03), 0.84)
    assert fit.coefficients == pytest.approx([0, 25], abs=1e-9)
    assert fit.residuals == pytest.approx(-hysteresis_k)
    assert fit.parts == pytest.approx(
        {"reference": 0.84, "reference_scatter": 0.03, "sensor_scatter": 0.04, "fit": 0.12}
    )
    assert fit.uncertainty == pytest.approx(0.85)


@pytest.mark.parametrize("polynomial", [[1, 25], [1, 25, -0.3], [1, 25, -0.3, 0.02]])
def test_the_degree_is_the_one_that_made_the_points(polynomial):
    volts = np.tile(np.linspace(0.8, 9.2, 22), 2)
    celsius = np.polyval(polynomial[::-1], volts) + np.random.default_rng(1).normal(0, 0.005, 44)
    fit = fit_curve(means(volts), means(celsius), 0.01)
    assert fit.coefficients == pytest.approx(polynomial, abs=0.02)


def test_millivolts_and_a_falling_signal_fit_as_well():
    celsius = np.linspace(20, 230, 15)
    volts = 0.02 - 6e-5 * celsius - 4e-8 * celsius**2
    fit = fit_curve(means(volts), means(celsius), 0.0, degree=5)
    assert curve_at(fit.coefficients, volts) == pytest.approx(celsius, abs=1e-3)


@pytest.mark.parametrize(
    ("raw", "reference", "degree", "cause"),
    [
        ([], [], None, "needs 3 different temperatures, and there are 0"),
        ([20, 40, 40, 20], [20, 40, 40.01, 20.01], None, "there are 2"),
        ([20, 40, 60], [20, 40, 60], 2, "needs 4"),
        ([22, 22, 22, 22], [20, 40, 60, 80], None, "do not follow"),
        ([22.01, 21.98, 22.02, 22.0], [20, 40, 60, 80], None, "do not follow"),
        ([20, 30, 40, 50, 60, 70], [20, 30, 40, 5, 60, 70], 1, "the point at 5.00"),
    ],
)
def test_points_that_cannot_carry_a_curve_are_refused(raw, reference, degree, cause):
    with pytest.raises(FitError, match=cause):
        fit_curve(means(raw), means(reference), 0.01, degree)


def surface_of(volts, celsius, flow, interval=0.0):
    fixed = (np.full(len(flow), 0.005), np.full(len(flow), 0.1))
    return fit_surface(means(volts, interval), means(celsius), flow, 0.003 * flow, fixed)


def test_a_paraboloid_is_recovered():
    volts, celsius = (each.ravel() for each in np.meshgrid([2.0, 4, 6, 8], [20.0, 45, 70, 95, 120]))
    flow = -4e-4 + 2.5e-3 * volts + 1e-5 * celsius + 2e-5 * volts**2 - 3e-8 * celsius**2
    fit = surface_of(volts, celsius, flow)
    assert fit.coefficients == pytest.approx([-4e-4, 2.5e-3, 1e-5, 2e-5, 0, -3e-8], abs=1e-12)


def test_one_temperature_gives_a_curve_with_its_parts_in_percent():
    volts = np.array([2.0, 3, 4, 5, 6])
    fit = surface_of(volts, 40 + volts / 10, 0.003 * volts, interval=0.008)
    assert fit.coefficients == pytest.approx([0, 0.003, 0, 0, 0, 0], abs=1e-12)
    wanted = {"weighing": 0.3, "instruments": 0.25, "scatter": 0.4, "fit": 0}
    assert fit.parts == pytest.approx(wanted, abs=1e-6)
    assert fit.uncertainty == pytest.approx(math.hypot(0.3, 0.25, 0.4))


def test_a_surface_needs_enough_different_catches():
    with pytest.raises(FitError, match="needs 5 catches"):
        surface_of([2, 4, 6], [20, 20, 20], np.array([2.0, 4, 6]))
    with pytest.raises(FitError, match="three or more different flow rates"):
        surface_of([2, 2.001, 2, 4, 4.001, 4], [20] * 6, np.repeat([2.0, 4.0], 3))
    together = np.linspace(2, 9, 8)
    with pytest.raises(FitError, match="at each temperature"):
        surface_of(together, 12 * together, together)


def test_a_parabola_reaches_only_what_lies_before_its_top():
    parabola = [0, 2, -0.01]  # 100 at 100
    assert reaches(parabola, 20, 99)
    assert not reaches(parabola, 20, 101)
    assert not reaches([0, -3, 0, 1], -2, 10)  # it gets there, but only after turning twice


def test_drift_is_told_from_noise():
    time_s = np.arange(1200) / 10
    noise = np.random.default_rng(0).normal(0, 0.03, (50, 1200))
    assert np.count_nonzero([sure_drift_per_min(Series(time_s, each)) for each in noise]) <= 1
    ramp = Series(time_s, noise[0] - 0.05 * time_s / 60)
    assert sure_drift_per_min(ramp) == pytest.approx(-0.05, abs=0.005)
