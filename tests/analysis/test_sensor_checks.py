"""The sensor checks on a lumped bench of their own, and on other labs' logs."""

import numpy as np
import pytest

from heatbench.analysis.sensors import SensorFault
from support.heated_logs import (
    Heated,
    fallen_off,
    frozen,
    judge,
    real_logs,
    reversed_leads,
    swapped,
)

TIME_S = np.arange(0.0, 1500.0)
ON_S = 20.0


def steps(*pairs):
    """From (time, value) pairs."""
    times, values = zip(*pairs, strict=True)
    return np.array(values, float)[np.searchsorted(times, TIME_S, "right") - 1]


def bench(load_w=60.0, k_per_w=1.0, j_per_k=150.0, bath_c=22.0, start_c=22.0, **more):
    """A block, a pipe and a condenser of 300 J/K, which is tied to a bath by `sink_w_per_k`."""
    if np.isscalar(load_w):
        load_w = steps((0, 0), (ON_S, load_w))
    given = np.broadcast_arrays(load_w, k_per_w, bath_c)
    hot_c, cold_c, rows = start_c, more.get("cold_c", min(start_c, 22.0)), []
    for watts, resistance, bath in zip(*(each.tolist() for each in given), strict=True):
        for _ in range(4):
            carried_w = (hot_c - cold_c) / resistance
            hot_c += (watts - carried_w) / j_per_k / 4
            cold_c += (carried_w - more.get("sink_w_per_k", 20.0) * (cold_c - bath)) / 300 / 4
        rows.append([hot_c, hot_c, cold_c])
    read_c = rows + np.random.default_rng(1).normal(0, 0.03, (len(rows), 3))
    if count_k := more.get("count_k"):
        read_c = np.round(read_c / count_k) * count_k
    return Heated("lumped", TIME_S, read_c[:, :2], read_c[:, 2:], load_w)


HEALTHY = {
    "a start-up that ends near the room": {"k_per_w": steps((0, 1.2), (300, 0.08))},
    "a dry-out that reprimes": {"k_per_w": steps((0, 0.1), (300, 3), (500, 0.1))},
    "a load that is lowered": {"load_w": steps((0, 0), (ON_S, 200), (600, 12)), "k_per_w": 0.3},
    "a heavy block that is turned down": {
        "load_w": steps((0, 200), (700, 12)),
        "k_per_w": 0.3,
        "j_per_k": 800,
    },
    "a cooler that starts with a small load": {
        "load_w": 15,
        "k_per_w": 0.3,
        "bath_c": steps((0, 22), (ON_S, 5)),
    },
    "a cooler that is turned down later": {"k_per_w": 0.1, "bath_c": steps((0, 45), (700, 15))},
    "a cryogenic bench": {"bath_c": -190.0, "start_c": -190.0},
    "a bench that is still cooling down": {"load_w": 15, "bath_c": -100.0},
    "a warm bench resumed at a small load": {
        "load_w": 15,
        "k_per_w": 0.3,
        "j_per_k": 400,
        "start_c": 85.0,
    },
    "a very good pipe": {"load_w": 30, "k_per_w": 0.02, "sink_w_per_k": 1000.0},
    "a heavy block": {"load_w": 30, "j_per_k": 8000},
    "an evaporator colder than the condenser": {
        "load_w": 20,
        "j_per_k": 2000,
        "bath_c": 60,
        "cold_c": 60,
    },
    "a bath that warms as the load comes on": {
        "load_w": 20,
        "j_per_k": 2000,
        "bath_c": steps((0, 22), (ON_S, 40)),
    },
    "whole degrees": {"count_k": 1.0, "k_per_w": 0.5},
    "whole degrees on a good pipe": {
        "count_k": 1.0,
        "load_w": 15,
        "k_per_w": 0.02,
        "sink_w_per_k": 1e3,
    },
    "tenths of a degree": {"count_k": 0.1, "k_per_w": 0.3},
}


@pytest.mark.parametrize("keys", HEALTHY.values(), ids=HEALTHY)
def test_a_healthy_bench_has_no_finding(keys):
    assert judge(bench(**keys), max_w=220) == (None, {})


def test_wild_readings_make_no_finding():
    log = bench(k_per_w=0.1)
    log.hot_c[30::70] = 900
    log.hot_c[50::70] = -200
    log.cold_c[40::70] = 900
    assert judge(log, max_w=220) == (None, {})


@pytest.mark.parametrize("start_c", [22.0, 70.0])
@pytest.mark.parametrize("sink_w_per_k", [2.0, 20.0])
@pytest.mark.parametrize("spoil", [swapped, lambda log: reversed_leads(log, 0)])
def test_reversed_and_swapped_sensors_trip_before_the_limit(spoil, sink_w_per_k, start_c):
    log = bench(k_per_w=1.8, start_c=start_c, sink_w_per_k=sink_w_per_k)
    trip_s = judge(spoil(log), max_w=220).trip_s
    assert trip_s <= ON_S + 180
    assert log.hot_c[int(trip_s)].max() < 95


@pytest.mark.parametrize("lag_s", [3, 30, 120])
@pytest.mark.parametrize("air_c", [22, 29])
@pytest.mark.parametrize("at_s", [100, 900])
def test_sensors_that_fall_off_trip_in_time(at_s, air_c, lag_s):
    trip_s, faults = judge(fallen_off(bench(), at_s, lag_s, air_c), max_w=220)
    assert at_s < trip_s <= at_s + 180
    assert faults[0].fault is SensorFault.FALLEN_OFF


def test_a_condenser_that_gathers_pace_in_a_warm_up_does_not_excuse_a_fall():
    log = bench(k_per_w=1.7, j_per_k=100, sink_w_per_k=3.0)
    assert 70 < judge(fallen_off(log, 70, 30, 26), max_w=220).trip_s <= 70 + 90


@pytest.mark.parametrize(("count_k", "at_s"), [(0, 0), (0, 900), (0.1, 0), (0.1, 70), (1, 70)])
def test_frozen_readings_trip_in_time(count_k, at_s):
    trip_s = judge(frozen(bench(count_k=count_k), at_s), max_w=220).trip_s
    assert at_s < trip_s <= max(at_s, ON_S) + 180


def test_a_coarse_reading_that_froze_on_a_steady_pipe_trips_once_the_load_is_raised():
    log = bench(load_w=steps((0, 0), (ON_S, 40), (1000, 80)), j_per_k=60, count_k=1.0)
    assert 1000 < judge(frozen(log, 800), max_w=220).trip_s <= 1180


@pytest.mark.parametrize(
    "spoil",
    [
        lambda log: reversed_leads(log, 0, [0]),
        lambda log: fallen_off(log, 400, 60, 35, [0]),
        lambda log: frozen(log, 400, [0]),
    ],
)
def test_one_bad_sensor_beside_a_good_one_is_found_and_does_not_trip(spoil):
    trip_s, faults = judge(spoil(bench()), max_w=220)
    assert (trip_s, list(faults)) == (None, [0])


def test_no_real_log_trips_and_only_the_rods_known_dropouts_are_found(samples):
    logs = real_logs(samples)
    assert len(logs) == 17
    for log in logs:
        trip_s, faults = judge(log)
        assert trip_s is None, log.name
        if log.name == "boiling-rod-dropouts.csv":  # its README: between rows 495 and 622
            assert faults
            assert all(log.time_s[490] < f.time_s < log.time_s[630] for f in faults.values())
        else:
            assert not faults, log.name
