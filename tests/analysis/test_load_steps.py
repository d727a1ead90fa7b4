import numpy as np
import pytest

from heatbench.analysis.arrays import Series
from heatbench.analysis.load_steps import find_load_steps
from heatbench.app.files import find_column, read_log


def programme(corners, step_s=1.0, noise=0.0):
    """Power along straight lines between (time, watts) corners."""
    time_s = np.arange(0, corners[-1][0], step_s)
    watts = np.interp(time_s, *zip(*corners, strict=True))
    return Series(time_s, watts * np.random.default_rng(1).normal(1, noise, len(time_s)))


def staircase(loads_w, length_s, ramp_s=1e-6):
    for number, load_w in enumerate(loads_w):
        yield number * (length_s + ramp_s) - ramp_s / 1e3, load_w
        yield number * (length_s + ramp_s) + length_s - 1e-3, load_w


def loads(power):
    return [step.load_w for step in find_load_steps(power)]


@pytest.mark.parametrize("step_s", [0.1, 1, 30])
@pytest.mark.parametrize("noise", [0, 0.004])
def test_switched_loads_are_found_to_the_row(step_s, noise):
    power = programme([*staircase([0, 10, 180, 190, 0, 50, 20], 600)], step_s, noise)
    expected = [(600, 10), (1200, 180), (1800, 190), (3000, 50), (3600, 20)]
    for step, (start_s, load_w) in zip(find_load_steps(power), expected, strict=True):
        assert step.load_w == pytest.approx(load_w, rel=0.01)
        assert (step.start_s, step.end_s) == pytest.approx(
            (start_s, start_s + 600), abs=step_s * 1.1
        )


@pytest.mark.parametrize("ramp_s", [20, 120, 600, 1500])
@pytest.mark.parametrize("noise", [0, 0.004])
def test_ramps_belong_to_no_step(ramp_s, noise):
    power = programme([*staircase([0, 40, 60, 100, 70, 0], 900, ramp_s)], noise=noise)
    steps = find_load_steps(power)
    assert [step.load_w for step in steps] == pytest.approx([40, 60, 100, 70], rel=0.01)
    for number, step in enumerate(steps, start=1):
        start_s = number * (900 + ramp_s)
        near = pytest.approx((start_s, start_s + 900), abs=10 + 0.2 * ramp_s)
        assert (step.start_s, step.end_s) == near


@pytest.mark.parametrize(
    "corners", [[(0, 0), (3600, 100)], [(0, 50), (3600, 100)], [(0, 90), (2000, 9)]]
)
def test_a_ramp_alone_is_no_step(corners):
    assert loads(programme(corners, noise=0.002)) == []


def test_minute_long_steps_are_kept():
    assert loads(programme([*staircase([10, 20, 30, 40], 60)])) == [10, 20, 30, 40]


def test_a_slow_drift_is_one_step():
    assert loads(programme([(0, 40), (7200, 42)])) == pytest.approx([41], abs=0.1)


def test_a_brief_cut_and_missing_readings_do_not_end_a_step():
    time_s, watts = programme([(0, 50), (2000, 50)])
    watts[700:715], watts[1200:1300] = 0, np.nan
    assert find_load_steps(Series(time_s, watts)) == [(0, 1999, 50)]


@pytest.mark.parametrize("period_s", [300, 900])
@pytest.mark.parametrize("noise", [0, 0.005])
def test_each_set_point_of_a_ringing_controller_is_one_step(period_s, noise):
    time_s = np.arange(7200.0)
    since_s = time_s % 3600
    ringing = 30 * np.exp(-2.5 * since_s / period_s) * np.cos(2 * np.pi * since_s / period_s)
    watts = (np.where(time_s < 3600, 20, 45) + ringing) * programme([(0, 1), (7200, 1)], 1, noise)[
        1
    ]
    steps = find_load_steps(Series(time_s, watts))
    assert [step.load_w for step in steps] == pytest.approx([20, 45], rel=0.01)
    assert [step.start_s for step in steps] == pytest.approx([0, 3600], abs=10)


@pytest.mark.parametrize("watts", [[], [5.0], [np.nan] * 100, [0.0] * 100, [-3.0] * 100])
def test_no_load_gives_no_step(watts):
    assert loads(Series(np.arange(float(len(watts))), np.array(watts))) == []


@pytest.mark.parametrize("name", ["dropouts", "overshoot"])
def test_a_rod_held_at_its_temperature_is_one_step(samples, name):
    log = read_log(samples / "logs" / f"boiling-rod-{name}.csv")
    volts, amps = (find_column(log.columns, each).values for each in ("V (V)", "I (A)"))
    (step,) = find_load_steps(Series(log.time_s, volts * amps))
    assert step.start_s < 30
    assert step.end_s == log.time_s[-1]


def test_the_eight_runs_of_an_unregulated_heater(samples):
    log = read_log(samples / "logs" / "php-water-power.csv")
    steps = find_load_steps(Series(log.time_s, find_column(log.columns, "power").values))
    runs = [step.load_w for step in steps if step.end_s - step.start_s > 120]
    assert runs == pytest.approx([60, 40, 120, 40, 40, 60, 80, 100, 120], rel=0.05)
