import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from heatbench.analysis.steady import METHODS, State, SteadyDetector, find_steady

TIME_S = np.arange(0, 4200, 2.0)
TAU_S = 300
SETTLED_S = TAU_S * math.log(20 * 60 / TAU_S / 0.01)  # where the slope of `step` is 0.01 K/min


def noise(time_s=TIME_S, seed=0, size_k=0.05):
    return np.random.default_rng(seed).normal(0, size_k, len(time_s))


def step(time_s=TIME_S, rise_k=20):
    return 30 + rise_k * (1 - np.exp(-time_s / TAU_S)) + noise(time_s)


def verdict_at(now_s, values, time_s=TIME_S):
    return SteadyDetector().update(time_s[time_s < now_s], values[time_s < now_s], now_s)


@pytest.mark.parametrize(("step_s", "rise_k"), [(0.1, 20), (2, -20), (10, 20), (60, 20)])
def test_a_step_is_steady_close_to_its_true_settling_time(step_s, rise_k):
    time_s = np.arange(0, 2400, step_s)
    found = find_steady(time_s, step(time_s, rise_k))
    assert found.spans == [(pytest.approx(SETTLED_S, rel=0.12), None)]
    assert found.last.state is State.STEADY


def test_the_top_of_an_overshoot_fools_only_the_bare_slope():
    time_s = np.arange(0, 7000, 2.0)
    trend = 20 * (1 - 1.3 * np.exp(-time_s / 400) + 0.3 * np.exp(-time_s / 1400))
    last_steep_s = time_s[np.abs(np.gradient(trend, time_s)) * 60 > 0.02][-1]
    values = trend + noise(time_s)
    assert find_steady(time_s, values, method="fleming").steady_at_s < last_steep_s
    assert find_steady(time_s, values).steady_at_s > last_steep_s


def test_a_slow_creep_behind_a_quick_step_is_not_steady():
    found = find_steady(TIME_S, step() + 0.02 * TIME_S / 60)
    assert found.steady_at_s is None
    assert found.last.slope_k_per_min == pytest.approx(0.02, abs=0.002)


@pytest.mark.parametrize(
    ("period_s", "wave"),
    [(150, lambda x: np.tanh(4 * np.sin(2 * np.pi * x))), (350, lambda x: np.sin(2 * np.pi * x))],
)
def test_an_oscillation_is_quasi_steady_with_its_period_and_amplitude(period_s, wave):
    found = find_steady(TIME_S, step() + wave(TIME_S / period_s))
    assert found.spans == [(pytest.approx(1.15 * SETTLED_S, rel=0.2), None)]
    assert found.last.state is State.QUASI_STEADY
    assert found.last.period_s == pytest.approx(period_s, rel=0.02)
    assert found.last.amplitude_k == pytest.approx(1, abs=0.08)


def test_chaotic_pulsation_is_quasi_steady_without_a_period():
    kept = math.exp(-2 / 15)
    pulsation = lfilter([math.sqrt(1 - kept**2)], [1, -kept], noise(seed=3, size_k=0.6))
    found = find_steady(TIME_S, step() + pulsation)
    assert found.steady_at_s > SETTLED_S - TAU_S * math.log(2)
    assert found.last.state is State.QUASI_STEADY
    assert math.isnan(found.last.period_s)
    assert found.last.amplitude_k == pytest.approx(0.6 * math.sqrt(2), rel=0.2)


def test_loud_white_noise_is_not_pulsation():
    assert find_steady(TIME_S, noise(size_k=0.5)).last.state is State.STEADY


def test_steadiness_is_lost_at_the_next_step_and_found_again():
    time_s = np.arange(0, 5400, 2.0)
    values = step(time_s) + 20 * (1 - np.exp(-np.maximum(time_s - 3000, 0) / TAU_S))
    (_, lost_s), (again_s, end_s) = find_steady(time_s, values).spans
    assert 3000 < lost_s <= 3060
    assert (again_s - 3000, end_s) == (pytest.approx(SETTLED_S, rel=0.12), None)


def test_steadiness_is_lost_to_a_slow_drift():
    found = find_steady(TIME_S, step() + 0.04 * np.maximum(TIME_S - 3000, 0) / 60)
    assert 3000 < found.spans[0][1] < 3600
    assert found.last.state is State.TRANSIENT


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [25.0, math.nan, math.inf, 9.9e37])
def test_a_dead_sensor_is_never_steady(method, value):
    found = find_steady(TIME_S, np.full(len(TIME_S), value), method=method)
    assert (found.steady_at_s, found.last.state) == (None, State.NO_DATA)


@pytest.mark.parametrize(("resolution_k", "from_s"), [(0.001, 1500), (0.1, 900), (1, 500)])
def test_a_sensor_that_freezes_on_the_way_is_never_steady(resolution_k, from_s):
    time_s = np.arange(0, 9000, 2.0)
    values = np.round(step(time_s) / resolution_k) * resolution_k
    values[time_s > from_s] = values[time_s == from_s]
    found = find_steady(time_s, values)
    assert (found.steady_at_s, found.last.state) == (None, State.NO_DATA)


@pytest.mark.parametrize("resolution_k", [0.1, 0.5, 1])
def test_a_coarse_sensor_that_has_arrived_is_steady(resolution_k):
    time_s = np.arange(0, 2400 + 4800 * resolution_k, 2.0)  # 1 K in 80 min is 0.0125 K/min
    found = find_steady(time_s, np.round(step(time_s) / resolution_k) * resolution_k)
    assert found.steady_at_s > SETTLED_S - TAU_S * math.log(2)
    assert found.last.state is State.STEADY


def test_the_stairs_of_a_coarse_sensor_on_a_ramp_are_not_steady():
    time_s = np.arange(0, 7000, 5.0)
    assert find_steady(time_s, np.round(0.3 + 0.025 * time_s / 60 + noise(time_s))).spans == []


def test_a_gap_is_no_data_and_lone_wild_readings_are_ignored():
    values = step()
    values[100::190] = 0.0
    values[(TIME_S > 3000) & (TIME_S < 3200)] = np.nan
    first, second = find_steady(TIME_S, values).spans
    assert first == (pytest.approx(SETTLED_S, rel=0.12), pytest.approx(3060, abs=30))
    assert second == (pytest.approx(3230, abs=30), None)


def test_a_year_of_silence_costs_nothing_and_is_no_evidence():
    time_s = TIME_S[:600]
    found = find_steady(np.append(time_s, time_s + 3e7), np.append(step(time_s), noise(time_s)))
    assert found.steady_at_s == pytest.approx(3e7 + 930, abs=60)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 599), max_size=30), st.sampled_from(METHODS))
def test_the_verdict_does_not_depend_on_how_readings_are_split(cuts, method):
    time_s = TIME_S[:600]
    values, in_parts = step(time_s), SteadyDetector(method=method)
    for rows in np.split(np.arange(600), sorted(cuts)):
        verdict = in_parts.update(time_s[rows], values[rows])
    assert repr(verdict) == repr(SteadyDetector(method=method).update(time_s, values))


def test_cutting_the_record_at_the_verdict_does_not_change_it():
    time_s = np.cumsum(np.random.default_rng(2).uniform(1, 9, 500))
    values = step(time_s)
    at_s = find_steady(time_s, values).steady_at_s
    assert find_steady(time_s[time_s <= at_s], values[time_s <= at_s]).steady_at_s == at_s
    assert find_steady(time_s[time_s < at_s], values[time_s < at_s]).steady_at_s is None


def test_memory_does_not_grow():
    detector, sizes = SteadyDetector(window_s=30), []
    for time_s in np.split(np.arange(0, 600, 0.25), 2):
        detector.update(time_s, noise(time_s))
        sizes.append(len(pickle.dumps(detector)))
    assert sizes[1] <= sizes[0] + 100


def test_the_forecast_holds_the_truth_and_narrows():
    early, late = (verdict_at(now_s, step()).forecast for now_s in (300, 900))
    for now_s, ahead in ((300, early), (900, late)):
        assert ahead.final.low < 50 < ahead.final.high
        assert ahead.left_s.low < SETTLED_S - now_s < ahead.left_s.high
    assert late.final.high - late.final.low < (early.final.high - early.final.low) / 3
    assert late.left_s.likely == pytest.approx(SETTLED_S - 900, rel=0.15)


def test_a_limit_is_foreseen_only_if_it_lies_in_the_way():
    verdict = verdict_at(300, step())  # at 42.6 °C, on the way to 50
    assert verdict.heads_above(47)
    assert not verdict.heads_above(53)
    assert not verdict_at(300, step(rise_k=-20)).heads_above(25)


def test_the_published_rules_give_their_closed_form_times():
    values = step() - noise()
    # The least-squares slope of an exponential over a window, as a multiple of that at its middle.
    half = 450 / TAU_S
    gain = 3 * (half * math.cosh(half) - math.sinh(half)) / half**3
    expected_s = SETTLED_S + 450 + TAU_S * math.log(gain)
    assert 0 <= find_steady(TIME_S, values, method="fleming").steady_at_s - expected_s <= 32
    assert find_steady(TIME_S, values, method="dwell").steady_at_s == 25 * 60
    assert find_steady(TIME_S, values, window_s=600, method="dwell").steady_at_s == 600


def test_the_variance_ratio_tells_white_noise_from_a_ramp():
    assert find_steady(TIME_S, noise(), method="cao-rhinehart").steady_at_s < 300
    assert find_steady(TIME_S, noise() + TIME_S / 20, method="cao-rhinehart").spans == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"threshold_k_per_min": math.nan}, "above zero"),
        ({"window_s": 0}, "above zero"),
        ({"method": "guess"}, "Choose from: trend"),
        ({"values": [1.0]}, "one time for each"),
        ({"time_s": [2, 1]}, "rising order"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        find_steady(**{"time_s": [1, 2], "values": [1, 2]} | arguments)


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0.1, 0.3, 1, 1, 1, 40]),
            st.sampled_from([0.0, 20.0, 20.1, 1e8, math.nan]) | st.floats(),
            st.integers(1, 12),
        ),
        max_size=20,
    )
)
def test_any_readings_get_a_verdict(runs):
    rows = np.array([run[:2] for run in runs for _ in range(run[2])]).reshape(-1, 2)
    verdict = find_steady(np.cumsum(rows[:, 0]), rows[:, 1], window_s=30).last
    assert verdict.forecast is None or np.isfinite([verdict.forecast.final]).all()
