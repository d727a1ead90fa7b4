"""Sensors that give numbers but cannot see the heater, against the plant's true temperature."""

import re
from dataclasses import replace

import pytest

from heatbench.app.engine.instruments.sensor_faults import sensor_faults
from heatbench.app.engine.replaying.reaverage import average_again
from heatbench.app.rig.loading import Source, load_rig
from support.benches import BARE, command, fault, fixed_plan, play
from support.emulated import emulated
from support.mishaps import Truth, mishap, reading
from support.runs import plan_job, replay, running, wait_for

RIG = BARE + '[[limits]]\nrole = "evaporator"\nhigh = 90\n'
MEAN = RIG.replace("[derived]", '[derived]\nTe = { formula = "mean(Te1, Te2)", unit = "°C" }')
OVERHEAT = fixed_plan(85, dwell_s=450)  # which would take the empty pipe to 130 °C
REVERSED = "Reversed thermocouple: whole evaporator"
SWAPPED = "Swapped ends: evaporator and condenser"
FALLEN = "Sensor fallen off: whole evaporator"
FROZEN = "Frozen reading: whole evaporator"


@pytest.fixture(autouse=True)
def empty_pipe(monkeypatch):
    """Only its wall conducts, at 1.3 K/W. No camera looks at it, which saves most of the time."""
    monkeypatch.setattr("heatbench.drivers.sim.php._FLUID_W_PER_K", 0.0)
    monkeypatch.setattr("heatbench.drivers.sim.php.Walls.step", lambda *_: None)


@pytest.mark.parametrize(
    ("words", "at_s", "said"),
    [
        (REVERSED, 0, "reversed"),
        (REVERSED, 90, "reversed"),
        (SWAPPED, 0, "swapped"),
        (FALLEN, 90, "come loose"),
        (FROZEN, 90, "frozen"),
    ],
)
def test_blind_sensors_stop_the_heat_by_default_before_the_limit(tmp_path, words, at_s, said):
    truth = Truth() if at_s else Truth(words)
    run = play(tmp_path, RIG, OVERHEAT, {at_s: mishap(words)} if at_s else {}, truth)
    ((trip_s, text),) = run.events("trip")
    assert at_s < trip_s <= at_s + 180
    assert said in text
    assert max(truth.evaporator_c) < 90
    assert run.steps[0]["resistance_k_per_w"] is None


@pytest.mark.parametrize("words", [FALLEN, FROZEN])
def test_sensors_that_never_answer_trip_within_the_time_given(tmp_path, words):
    truth = Truth(words)
    run = play(tmp_path, RIG + 'response = { within = "1 min" }', OVERHEAT, change=truth)
    assert run.events("trip")[0][0] <= 61
    assert max(truth.evaporator_c) < 90


def test_with_the_checks_switched_off_nothing_stops_the_heat(tmp_path):
    truth = Truth(REVERSED)
    run = play(tmp_path, RIG + "sensor_checks = false", OVERHEAT, change=truth)
    assert not run.events("trip")
    assert max(truth.evaporator_c) > 120


@pytest.mark.parametrize(
    "limit",
    [
        'channels = ["Te"]',
        'role = "evaporator"\nchannels = ["plate"]',
    ],
)
def test_a_limit_on_a_mean_or_with_a_cool_channel_is_as_blind_as_its_sensors(tmp_path, limit):
    rig = MEAN.replace('role = "evaporator"\nhigh', f"{limit}\nhigh")
    truth = Truth(REVERSED)
    assert "reversed" in play(tmp_path, rig, OVERHEAT, change=truth).events("trip")[0][1]
    assert max(truth.evaporator_c) < 90


def test_one_bad_sensor_trips_if_every_sensor_is_needed(tmp_path):
    run = play(
        tmp_path, RIG + "every_sensor = true", OVERHEAT, change=Truth("Reversed thermocouple: Te1")
    )
    assert run.events("trip")[0][1].startswith("Te1 has fallen")


@pytest.mark.parametrize("words", [REVERSED, SWAPPED, FALLEN, FROZEN])
def test_a_restart_trips_again_until_the_sensors_are_mended(tmp_path, words):
    script = {
        100: mishap(words),
        290: command("acknowledge"),
        300: command("start"),
        500: mishap(words, on=False),
        510: command("acknowledge"),
        520: command("start"),
        900: command("stop"),
    }
    plan = fixed_plan(40, dwell_s=290)
    run = play(tmp_path, RIG, plan, script, unattended=False)
    assert len(run.events("trip")) == 2, run.summary["events"]
    first_s, second_s = (time_s for time_s, _ in run.events("trip"))
    assert 100 < first_s <= 280
    assert 300 <= second_s <= 481
    assert (run.refusals, run.summary["status"]) == ({}, "completed")
    assert run.steps[-1]["sensors_left_out"] == []


STEADY = """
[[steps]]
set = { power = 20, condenser = 20 }
timeout = "40 min"
average = "30 s"
"""


@pytest.mark.parametrize(
    ("watch", "action", "why"),
    [
        ('"Te"', mishap("Sensor fallen off: Te1"), "Te1 (fallen off)"),
        ('"Te"', fault("Open thermocouple: Te1"), "Nothing to average from Te1"),
        ('"Te1", "Te2"', mishap("Frozen reading: Te1"), "Te1 (frozen)"),
        ('"Te1"', fault("Open thermocouple: Te1"), "judged without Te1"),
    ],
)
def test_a_failed_sensor_is_left_out_of_r_and_holds_no_step_up(tmp_path, watch, action, why):
    rig = MEAN.replace('watch = ["Te1"]', f"watch = [{watch}]")
    run = play(tmp_path / "live", rig, STEADY, {300: action})
    (step,) = run.steps
    assert (step["ended_by"], step["sensors_left_out"]) == ("plan", ["Te1"])
    assert step["resistance_k_per_w"] == pytest.approx(1.3, rel=0.03)  # the plant's, at rest
    assert not run.events("trip") + run.events("dry-out")
    assert any(why in text for _, text in run.events("warning") + run.events("alarm"))
    assert (run.channel("Te", 500) == run.channel("Te2", 500)).all()
    if "fallen" in why:
        assert run.channel("Te1", 500) == pytest.approx(25, abs=0.2)  # recorded as it was read
        again = average_again(run.run, run.run.steps()[0], step["end_s"] - 60, step["end_s"]).data
        (replayed,) = replay(tmp_path, run.folder)["steps"]
        assert again["sensors_left_out"] == replayed["sensors_left_out"] == ["Te1"]
        assert again["resistance_k_per_w"] == pytest.approx(1.3, rel=0.03)
        assert replayed["resistance_k_per_w"] == step["resistance_k_per_w"]


def test_a_mended_sensor_counts_again(tmp_path):
    words = "Sensor fallen off: Te1"
    script = {200: mishap(words), 300: mishap(words, on=False)}
    run = play(tmp_path, RIG + "rise_per_min = 60", fixed_plan(25, dwell_s=400), script)
    (gap,) = run.summary["gap_list"]
    assert (gap["source"], gap["cause"]) == ("Te1", "left out: fallen off")
    assert 200 < gap["start_s"] < 300 < gap["end_s"] < 360
    assert (run.summary["status"], run.steps[0]["sensors_left_out"]) == ("completed", [])


def test_a_slow_hand_on_the_dial_is_no_loose_sensor(tmp_path):
    plan = '[[steps]]\nset = { power = 100 }\nwait = "fixed"\ndwell = "20 s"\naverage = "10 s"\n'
    run = play(tmp_path, "ohp", plan, change=lambda bench: replace(bench, simulated_hand_s=200.0))
    assert (run.summary["status"], run.events("trip")) == ("completed", [])


def test_the_training_menus_wild_reading_is_one_reading(tmp_path):
    run = play(tmp_path, RIG, script={10: mishap("One wild reading: Te1")})
    assert (run.channel("Te1") > 90).sum() == 1
    assert run.summary["status"] == "completed"


def test_a_reading_that_stays_at_the_room_trips_with_the_keys_of_a_stored_rig(tmp_path):
    rig = RIG + 'response = { above_w = 20, rise_k = 1, within = "40 s" }'
    run = play(tmp_path, rig, fixed_plan(30, dwell_s=60), change=reading(lambda t: 22))
    ((time_s, text),) = run.events("trip")
    assert 30 < time_s <= 41
    assert "come loose" in text


WIRED = """
simulation = "php"

[devices]
daq = { kind = "reader", driver = "keysight-34970a", address = "", rate_hz = 10 }
heater = { kind = "supply", driver = "gw-instek-psh", rate_hz = 2, max_v = 60, max_a = 6 }

[channels]
Te = { device = "daq", input = "101", thermocouple = "K", unit = "°C", role = "evaporator" }
Tc = { device = "daq", input = "102", thermocouple = "K", unit = "°C", role = "condenser" }
volts = { device = "heater", input = "voltage", unit = "V" }
amps = { device = "heater", input = "current", unit = "A" }

[derived]
power = { formula = "volts * amps", unit = "W", role = "power" }

[outputs]
power = { device = "heater", measured = "power", heater_ohm = 9, max = 220 }

[[limits]]
role = "evaporator"
high = 90
response = { within = "12 s" }
"""


@pytest.mark.parametrize(
    ("words", "from_c", "said"),
    [
        ("Reversed thermocouple: Te", 0, "reversed"),
        (SWAPPED, 0, "swapped"),
        ("Sensor fallen off: Te", 45, "come loose"),
        ("Frozen reading: Te", 30, "frozen|below the condenser"),  # whichever shows first
    ],
)
def test_each_mishap_is_caught_through_the_real_drivers(tmp_path, words, from_c, said):
    plan = '[[steps]]\nset = { power = 60 }\nwait = "fixed"\ndwell = "1 h"\n'
    with emulated(tmp_path, WIRED, speed=20) as bench:
        rig = load_rig(Source.find("rig", str(bench.rig)))
        spoil = sensor_faults(rig, {"daq": bench["daq"].twin})[words]
        job = plan_job(tmp_path / "job", bench.rig, plan, simulate=False, speed=None)
        with running(job) as run:
            wait_for(lambda: bench["daq"].measure()["101"] > from_c)
            spoil(True)
            assert re.search(said, run.until(lambda status: status["trip"])["trip"])
            wait_for(lambda: not bench["heater"].output_on)
