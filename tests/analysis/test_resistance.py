import math

import numpy as np
import pytest
from scipy.signal import lfilter

from heatbench.analysis.arrays import Series
from heatbench.analysis.resistance import Sensor, group_mean, mean_interval, thermal_resistance

TIME_S = np.arange(300.0)


def sensor(values, uncertainty=0.0):
    return Sensor(Series(TIME_S, np.zeros(300) + values), uncertainty)


def test_two_watts_in_ten_is_twenty_percent():
    found = thermal_resistance([sensor(34, 0.1)], [sensor(20, 0.1)], sensor(10, 2))
    assert found.k_per_w == pytest.approx(1.4)
    assert found.uncertainty_k_per_w / found.k_per_w == pytest.approx(0.20, abs=0.001)


def test_a_loss_is_taken_off_the_load():
    found = thermal_resistance([sensor(50), sensor(54)], [sensor(20)], sensor(100), loss_w=20)
    assert (found.k_per_w, found.load_w) == pytest.approx((0.4, 100))


@pytest.mark.parametrize(("load_w", "hot_c"), [(30, 50), (120, 50), (200, 21)])
def test_the_uncertainty_agrees_with_monte_carlo(load_w, hot_c):
    found = thermal_resistance([sensor(hot_c, 0.1)], [sensor(20, 0.1)], sensor(load_w, 2))
    hot, cold, load = (
        np.random.default_rng(0)
        .normal([hot_c, 20, load_w], np.array([0.1, 0.1, 2]) / 1.96, (100_000, 3))
        .T
    )
    low, high = np.percentile((hot - cold) / load, [2.5, 97.5])
    assert found.uncertainty_k_per_w == pytest.approx((high - low) / 2, rel=0.05)


def test_a_dropout_does_not_shift_the_group():
    patchy = np.where(TIME_S < 250, np.nan, 60.0)
    hot = [sensor(50), sensor(patchy), sensor(math.nan)]
    assert thermal_resistance(hot, [sensor(20)], sensor(70)).k_per_w == pytest.approx(0.5)


def test_a_drift_common_to_both_ends_adds_no_uncertainty():
    found = thermal_resistance([sensor(50 + TIME_S / 50)], [sensor(20 + TIME_S / 50)], sensor(60))
    assert found.uncertainty_k_per_w < 1e-9


@pytest.mark.parametrize("power", [None, sensor(1, 2), sensor(math.nan)])
def test_no_resistance_without_a_load_that_is_surely_there(power):
    found = thermal_resistance([sensor(50)], [sensor(20)], power)
    assert math.isnan(found.k_per_w)
    assert found.evaporator_c == 50


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_the_interval_of_a_mean_holds_the_truth_about_95_times_in_100(memory):
    noise = lfilter([1], [1, -memory], np.random.default_rng(1).standard_normal((400, 1000)))
    held = np.mean([abs(row.mean()) < mean_interval(row) for row in noise])
    assert 0.92 <= held <= 0.98


def test_a_group_takes_its_worst_sensors_fixed_error():
    sensors = [sensor(66, 0.31), sensor(68, 0.33), sensor(math.nan, 5)]
    assert group_mean(sensors) == pytest.approx((67, 0.33))
    assert np.isnan(group_mean([])).all()
