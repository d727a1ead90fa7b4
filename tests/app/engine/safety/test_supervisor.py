"""Limits, trips and lost devices, on the simulated bench."""

import numpy as np
import pytest

from heatbench.drivers.protocols import Block, DeviceError
from support.benches import BARE, RIG, command, fault, fixed_plan, play

LONG = fixed_plan(30, dwell_s=200)


def limit(*lines):
    return RIG + '[[limits]]\nrole = "evaporator"\n' + "\n".join(lines)


def reading(curve, columns=slice(0, 2)):
    """Has the evaporator's sensors read `curve(time)`, whatever the plant does."""

    def change(bench):
        daq = bench.readers["daq"]
        read = daq.read

        def rigged():
            block = read()
            block.values[:, columns] = np.vectorize(curve, otypes=[float])(block.time_s)[:, None]
            return Block.of(block.time_s, block.values)

        daq.read = rigged
        return bench

    return change


def test_over_temperature_switches_the_heater_off_first_and_leaves_the_cooling_on(tmp_path):
    run = play(tmp_path, limit("high = 30"), fixed_plan(100, dwell_s=200))
    ((trip_s, text),) = run.events("trip")
    assert "above its limit of 30 °C" in text
    assert run.channel("Te2", until_s=trip_s - 0.1).max() <= 30
    assert [each[1:] for each in run.commands(trip_s)[:2]] == [
        ("heater", "make_safe", None),
        ("peltier", "set_temperature", 18),
    ]
    assert abs(run.channel("power", trip_s + 1)).max() < 0.01
    assert (run.summary["status"], run.ending.failed) == ("tripped", True)
    assert run.summary["duration_s"] == pytest.approx(trip_s + 30, abs=1)
    assert run.steps[0]["ended_by"] == "trip"


@pytest.mark.parametrize(
    ("keys", "curve", "trip_s", "words"),
    [
        (["high = 50"], lambda t: 51 if t == 20 else 40, 20, "reached 51.00 °C"),
        (
            ["high = 50", 'delay = "5 s"'],
            lambda t: 51 if 10 <= t <= 14 or t >= 30 else 40,
            35,
            "51",
        ),
        (["low = 10"], lambda t: 9 if t >= 20 else 40, 20, "below its limit of 10 °C"),
        # A line through the last 10 s of a 1 K/s ramp passes 0.5 K/s once half of them are on it.
        (["rise_per_min = 31"], lambda t: 20 + max(t - 20, 0), 25, "°C/min"),
        (['stale = "4 s"'], lambda t: np.nan if t > 20 else 40, 25, "No reading from Te1, Te2"),
        (['frozen = "15 s"'], lambda t: 20 + min(t, 20), 36, "No change in Te1, Te2 for 15 s"),
        (['response = { above_w = 20, within = "40 s" }'], lambda t: 22, 41, "come loose"),
        (
            ['response = { above_w = 20, within = "40 s" }'],
            lambda t: 35 if 10 < t <= 60 else 22.3,
            100,
            "come loose",
        ),
    ],
)
def test_each_kind_of_limit_trips_when_it_should(tmp_path, keys, curve, trip_s, words):
    ((time_s, text),) = play(tmp_path, limit(*keys), LONG, change=reading(curve)).events("trip")
    assert (time_s, words in text) == (trip_s, True), text


def test_a_warning_comes_once_until_the_reading_is_back_past_the_hysteresis(tmp_path):
    def curve(t):
        return 40 if t < 10 or 60 <= t < 70 else 50.5 if t % 4 < 2 else 49.5

    rig = limit("warn_high = 50", "hysteresis = 2")
    script = {30: lambda *_: None}
    run = play(tmp_path, rig, fixed_plan(30, dwell_s=80), script, reading(curve, slice(0, 1)))
    assert [time_s for time_s, text in run.events("warning") if "warning level" in text] == [12, 72]
    assert "warning level of 50 °C" in run.statuses[30]["warnings"][0]
    assert run.summary["status"] == "completed"


def test_limits_are_watched_with_no_plan_running(tmp_path):
    hot = reading(lambda t: 200 if t > 5 else 20)
    assert play(tmp_path, change=hot, wait_for_start=True).events("trip")[0][0] == 5.5


def test_the_heater_never_comes_on_while_its_sensors_are_dead(tmp_path):
    run = play(tmp_path, change=reading(lambda t: np.nan))
    assert "give no readings" in run.ending.text
    assert {each[2] for each in run.commands()} == {"make_safe"}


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


def test_a_trip_latches_until_its_cause_has_gone_and_it_is_acknowledged(tmp_path):
    script = {
        15: command("acknowledge"),
        25: command("acknowledge"),
        40: command("start"),
        41: command("set", setpoints={"power": 10}),
        200: command("acknowledge"),
        220: command("start"),
    }
    hot = reading(lambda t: 110 if 10 <= t < 20 else 104.5 if t < 30 else 40)
    run = play(tmp_path, script=script, change=hot, unattended=False)
    assert all("has not cleared" in run.refusals[at] for at in (15, 25))
    assert all("acknowledge the trip first" in run.refusals[at] for at in (40, 41))
    assert abs(run.channel("power", 11, 220)).max() < 0.01
    assert [(s["plan_step"], s["ended_by"]) for s in run.steps] == [(1, "trip"), (1, "plan")]
    assert run.summary["status"] == "completed"


def test_a_partial_action_keeps_heating_but_not_for_ever(tmp_path):
    rig = limit("high = 50", "set = { condenser = 6, power = 100 }")
    rig += '\n[safety]\nacknowledge_within = "60 s"\n'
    run = play(tmp_path, rig, LONG, change=reading(lambda t: 60 if t >= 10 else 40))
    first, second = run.events("trip")[0], run.events("trip")[-1]
    assert "(power 30 W, condenser 6 °C)" in first[1]
    assert run.channel("power", 12, 69) == pytest.approx(30, rel=0.03)
    assert (second[0], "nobody acknowledged" in second[1]) == (70, True)
    assert abs(run.channel("power", 71)).max() < 0.01


def test_a_short_loss_of_the_daq_is_a_recorded_gap_and_the_run_goes_on(tmp_path):
    script = {10: fault("Pulled cable: daq"), 14: fault("Pulled cable: daq", False)}
    run = play(tmp_path, script=script)
    (gap,) = run.summary["gap_list"]
    assert (gap["source"], gap["start_s"]) == ("daq", 10)
    assert 14 < gap["end_s"] < 19
    assert [len(run.events(kind)) for kind in ("lost", "reconnected", "trip")] == [1, 1, 0]


def test_reconnection_backs_off(tmp_path):
    tries = []

    def count_tries(bench):
        daq, open_ = bench.readers["daq"], bench.readers["daq"].open
        daq.open = lambda: (tries.append(bench.clock.now()), open_())[1]
        return bench

    script = {10: fault("Pulled cable: daq"), 200: command("stop")}
    play(tmp_path, plan=LONG, script=script, change=count_tries, unattended=False)
    assert np.diff(tries[1:]) == pytest.approx([0.5, 1, 2, 4, 8, 16, 30, 30, 30, 30, 30])


def test_a_lost_supply_is_an_alarm_and_is_switched_off_when_it_returns(tmp_path):
    script = {
        10: fault("Pulled cable: heater"),
        20: command("acknowledge"),
        30: fault("Pulled cable: heater", False),
        50: command("acknowledge"),
        70: command("stop"),
    }
    run = play(tmp_path, plan=LONG, script=script, unattended=False)
    assert run.events("trip")[0][1] == "heater is lost: no answer (its cable is pulled)"
    assert run.statuses[20]["unsafe"].startswith("NOT CONFIRMED SAFE, switch off by hand: power")
    assert ("peltier", "set_temperature", 18) in [c[1:] for c in run.commands(10) if c[0] < 15]
    assert run.refusals.keys() == {20}
    assert abs(run.channel("power", 33)).max() < 0.01
    assert run.events("safe")[0][0] < 32


def test_a_supply_that_never_returns_is_named_in_the_last_words(tmp_path):
    run = play(tmp_path, plan=LONG, script={10: fault("Pulled cable: heater")})
    assert run.summary["status"] == "tripped"
    assert "NOT CONFIRMED SAFE, switch off by hand: power (heater: no answer" in run.ending.text
    assert not run.events("safe")


def test_lost_cooling_ends_on_the_condenser_limit(tmp_path):
    rig = RIG + '[[limits]]\nrole = "condenser"\nhigh = 30\n'
    run = play(tmp_path, rig, fixed_plan(150, dwell_s=600), {30: fault("Lost cooling: peltier")})
    assert run.events("trip")[0][1].startswith("Tc reached 30.")


def test_a_switch_off_that_fails_twice_is_tried_again(tmp_path):
    def stubborn(bench):
        supply, make_safe = bench.readers["heater"], bench.readers["heater"].make_safe
        refusals = iter([False, True, True])

        def perhaps():
            if next(refusals, False):
                raise DeviceError("it still says on")
            make_safe()

        supply.make_safe = perhaps
        return bench

    run = play(tmp_path, script={10: command("heater-off"), 20: command("stop")}, change=stubborn)
    assert abs(run.channel("power", 11)).max() < 0.01
    assert not run.ending.failed


@pytest.mark.parametrize("where", ["driver", "engine"])
def test_a_fault_in_the_code_still_ends_with_the_heater_off(tmp_path, where):
    def crash(*_):
        raise ZeroDivisionError("a bug")

    def break_driver(_, bench):
        bench.readers["daq"].read = crash

    run = play(tmp_path, plan=LONG, script={10: break_driver if where == "driver" else crash})
    assert (run.ending.failed, "a bug" in run.ending.text) == (True, True)
    assert run.commands(10)[0][1:] == ("heater", "make_safe", None)
    assert len(run.steps) == 1


def test_every_device_that_cannot_connect_is_named_and_nothing_is_switched_on(tmp_path):
    def unplug(bench):
        bench.readers["daq"].unplugged = bench.readers["peltier"].unplugged = True
        return bench

    run = play(tmp_path, change=unplug)
    assert run.ending.text.count("no answer") == 2
    assert {each[1:3] for each in run.commands()} == {("heater", "make_safe")}


def test_a_broken_current_sense_is_not_chased(tmp_path):
    rig = BARE.replace('"volts * amps"', '"volts * amps * 0.01"') + RIG[len(BARE) :]
    run = play(tmp_path, rig, fixed_plan(36))
    assert {each[3] for each in run.commands() if each[2] == "set_voltage"} == {18.0}
    assert "Check the heater" in run.events("warning")[0][1]
