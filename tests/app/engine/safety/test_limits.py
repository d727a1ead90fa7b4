"""Levels, rates and silent sensors, on the simulated bench."""

import numpy as np
import pytest

from support.benches import RIG, fault, fixed_plan, play
from support.mishaps import reading

LONG = fixed_plan(30, dwell_s=60)
MEAN = RIG.replace("[derived]", '[derived]\nTe = { formula = "mean(Te1, Te2)", unit = "°C" }')


def limit(*lines):
    return RIG + '[[limits]]\nrole = "evaporator"\n' + "\n".join(lines)


@pytest.mark.parametrize(
    ("keys", "curve", "trip_s", "words"),
    [
        (["high = 50"], lambda t: 51 if t in (20, 20.5) else 40, 20.5, "reached 51.00 °C"),
        (["high = 50"], lambda t: 51 if t >= 20 and t % 1 == 0 else 40, 22, "reached"),
        (["high = 50"], lambda t: 40 if t < 20 else 51 if t % 1 == 0 else np.nan, 21, "reached"),
        (["high = 50", 'delay = "5 s"'], lambda t: 51 if 10 <= t <= 14 or t >= 30 else 40, 35, "1"),
        (["high = 50", 'delay = "5 s"'], lambda t: 51 if t >= 30 and t != 33 else 40, 35, "51"),
        (["low = 10"], lambda t: 9 if t >= 20 else 40, 20.5, "below its limit of 10 °C"),
        # A line through the last 10 s of a 1 K/s ramp passes 0.5 K/s once half of them are on it,
        # and a second later without the reading that adds most.
        (["rise_per_min = 31"], lambda t: 20 + max(t - 20, 0), 26, "°C/min"),
        (['stale = "4 s"'], lambda t: np.nan if t > 20 else 40, 25, "No reading from Te1, Te2"),
        (['frozen = "15 s"'], lambda t: 20 + min(t, 20), 36, "No change in Te1, Te2 for 15 s"),
    ],
)
def test_each_kind_of_limit_trips_when_it_should(tmp_path, keys, curve, trip_s, words):
    ((time_s, text),) = play(tmp_path, limit(*keys), LONG, change=reading(curve)).events("trip")
    assert (time_s, words in text) == (trip_s, True), text


@pytest.mark.parametrize("wild_c", [900, -200])
def test_one_wild_reading_trips_no_level_or_rate_and_is_no_dry_out(tmp_path, wild_c):
    keys = "high = 50\nlow = 10\nrise_per_min = 30\n"
    rig = f'{MEAN}[[limits]]\nchannels = ["Te1", "Te"]\n{keys}'
    wild = reading(lambda t: wild_c if t in (20, 45.5) else 25 + t / 10)
    run = play(tmp_path, rig, LONG, change=wild)
    assert (run.summary["status"], run.events("dry-out")) == ("completed", [])
    said = [at_s for at_s, text in run.events("warning") if "one reading only" in text]
    assert set(said) == {20}
    assert wild_c in run.channel("Te1")


def test_a_slow_inputs_wild_reading_is_one_reading_in_a_fast_formula_too(tmp_path):
    rig = RIG.replace("rate_hz = 2 }", "rate_hz = 10 }", 1)
    rig = rig.replace("[derived]", '[derived]\nover = { formula = "plate - Tc", unit = "K" }')
    rig += '[[limits]]\nchannels = ["over"]\nhigh = 20\nrise_per_min = 200\n'
    wild = reading(lambda t: 90 if t == 10 else 45 if t >= 30 else 20, slice(0, 1), "peltier")
    ((time_s, _),) = play(tmp_path, rig, LONG, change=wild).events("trip")
    assert 31 <= time_s <= 31.5


def test_a_warning_comes_once_until_the_reading_is_back_past_the_hysteresis(tmp_path):
    def curve(t):
        return 40 if t < 10 or 60 <= t < 70 else 50.5 if t % 4 < 2 else 49.5

    rig = limit("warn_high = 50", "hysteresis = 2")
    script = {30: lambda *_: None}
    run = play(tmp_path, rig, fixed_plan(30, dwell_s=80), script, reading(curve, slice(0, 1)))
    assert [at_s for at_s, text in run.events("warning") if "warning level" in text] == [12.5, 72.5]
    assert "warning level of 50 °C" in run.statuses[30]["warnings"][0]
    assert run.summary["status"] == "completed"


@pytest.mark.parametrize(("every", "status"), [("false", "completed"), ("true", "tripped")])
def test_one_open_thermocouple_is_a_gap_and_trips_only_if_every_sensor_is_needed(
    tmp_path, every, status
):
    script = {10: fault("Open thermocouple: Te1"), 25: fault("Open thermocouple: Te1", False)}
    run = play(tmp_path, limit(f"every_sensor = {every}"), script=script)
    assert run.summary["status"] == status
    assert run.summary["gap_list"] == [
        {"source": "Te1", "start_s": 10.5, "end_s": 25.5, "cause": "open sensor"}
    ]
    assert np.isnan(run.channel("Te1", 10, 25)).all()


def test_a_mean_that_loses_its_coolest_sensor_leaps_and_that_is_no_rise(tmp_path):
    rig = MEAN.replace("[outputs]", 'over = { formula = "Te - Tc", unit = "K" }\n[outputs]')
    for name in ("Te", "over"):
        rig += f'[[limits]]\nchannels = ["{name}"]\nrise_per_min = 30\n'

    def apart(bench):
        reading(lambda t: np.nan if 20 < t < 30 or (t > 35 and t % 1) else 30, slice(0, 1))(bench)
        return reading(lambda t: 60 + 2 * max(t - 50, 0), slice(1, 2))(bench)

    run = play(tmp_path, rig, LONG, change=apart)
    assert (run.channel("Te", 10, 20) == 45).all()
    assert (run.channel("Te", 20, 29) == 60).all()
    assert 50 < run.events("trip")[0][0] < 60  # a true rise is still seen through the leaps
