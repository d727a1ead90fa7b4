"""Ordinary mishaps, through the real drivers, judged by the mock bench's true power."""

import math

import pytest

from heatbench.app.engine.job import ResumeJob
from heatbench.app.record.reader import RunReader
from support.mock_bench import plan_text
from support.stepped import stepped

DRIVEN = pytest.mark.parametrize("heater", ["supply", "analog"])


def heat(run, watts=45):
    run.until(lambda: run.bench.watts == pytest.approx(watts, rel=0.01))


def trip_on_temperature(run):
    heat(run)
    run.bench.change(block_c=95.0)
    run.until(lambda: run.status["trip"] and run.status["heaters_off"])


def switch_on_at_the_panel(bench):
    bench.change(output_on=True, set_v=30.0, levels_v=bench.levels_v | {"1": 5.0})


# Off stays off.


@DRIVEN
def test_a_heater_switched_on_after_a_trip_is_switched_off_each_time_with_an_alarm(
    tmp_path, heater
):
    with stepped(tmp_path, heater) as run:
        trip_on_temperature(run)
        for times in (1, 2):
            run.wait(20)
            switch_on_at_the_panel(run.bench)
            assert run.until(lambda: not run.bench.watts) <= 2
            assert len(run.said("alarm")) == times


@DRIVEN
def test_power_that_only_the_meter_can_see_is_an_alarm_in_a_run_that_waits(tmp_path, heater):
    with stepped(tmp_path, heater, plan_text(0)) as run:
        run.until(lambda: run.status["heaters_off"])
        run.bench.change(panel_v=30.0)
        assert run.until(lambda: run.status["unsafe"]) <= 10
        assert "has come on unasked: it draws 9" in run.said("alarm")[0]
        assert (run.status["heaters_off"], "should be off" in run.status["trip"]) == (False, True)


def test_a_heater_that_is_on_when_the_run_starts_is_switched_off(tmp_path):
    with stepped(tmp_path, plan=plan_text(0), output_on=True, set_v=30.0) as run:
        assert run.until(lambda: run.status["heaters_off"]) <= 2
        assert not run.bench.watts


# Never more power than asked.


def test_a_turned_knob_is_set_back(tmp_path):
    with stepped(tmp_path) as run:
        heat(run)
        for volts in (36.6, 12.0):  # 144 W, and then 15 W
            run.wait(20)
            run.bench.change(set_v=volts)
            assert run.until(lambda: run.bench.watts == pytest.approx(45, rel=0.02)) <= 4
            assert f"supply gives {volts} V where 20.5 V is set" in run.status["alarms"][0]
        assert (len(run.said("alarm")), run.said("trip")) == (2, [])


@pytest.mark.parametrize(("heater", "meter_hz"), [("supply", 1), ("analog", 1), ("analog", 0.5)])
@pytest.mark.parametrize("watts", [144, 52])
def test_too_much_power_that_cannot_be_corrected_trips_within_10_s(
    tmp_path, heater, meter_hz, watts
):
    with stepped(tmp_path, heater, meter_hz=meter_hz) as run:
        heat(run)
        run.wait(10.01)
        run.bench.change(panel_v=math.sqrt(watts * 9.3))
        assert run.until(lambda: run.status["trip"]) <= 10
        assert "cannot be corrected" in run.status["trip"]
        assert not any("It is being" in each for each in run.status["alarms"])


@DRIVEN
def test_a_heater_of_half_the_resistance_is_cut_back_and_is_a_standing_alarm(tmp_path, heater):
    with stepped(tmp_path, heater, plan_text(50, 100, dwell_s=60), ohms=4.5) as run:
        run.until(lambda: run.bench.watts)
        began_s = run.now_s
        run.wait(100)
        assert max(run.bench.watts_between(began_s + 4, began_s + 60)) < 51
        assert max(run.bench.watts_between(began_s + 60, math.inf)) < 102
        assert run.bench.watts == pytest.approx(100, rel=0.01)
        assert "shows 4.5 Ω where the rig says 9 Ω" in run.status["alarms"][0]
        assert not run.said("trip")


@DRIVEN
@pytest.mark.parametrize("fault", [{"drops_out": True}, {"current_share": 0.7}])
def test_a_failing_current_reading_is_not_chased(tmp_path, heater, fault):
    with stepped(tmp_path, heater, plan_text(100)) as run:
        heat(run, 100)
        run.bench.change(**fault)
        run.wait(120)
        assert run.bench.watts_between(10, math.inf) == pytest.approx(
            [100] * len(run.bench.watts_between(10, math.inf)), rel=0.01
        )
        assert not run.said("trip")
        assert bool(run.status["alarms"]) == ("current_share" in fault)


def test_with_no_current_reading_the_volts_are_the_witness(tmp_path):
    with stepped(tmp_path, current_share=0.0) as run:
        run.wait(60)
        assert ("shows no current" in run.status["alarms"][0], run.said("trip")) == (True, [])
        assert run.bench.volts == pytest.approx(math.sqrt(45 * 9), abs=0.01)
        run.bench.change(panel_v=run.bench.volts)
        run.send("heater-off")
        run.wait(5)
        assert "still draws 45 W" in run.status["unsafe"]


def test_heat_that_no_reading_bears_out_trips(tmp_path):
    with stepped(tmp_path, "analog", current_share=0.0) as run:
        run.until(lambda: run.status["trip"], 20)
        assert "no power has been measured" in run.status["trip"]


def test_a_resistance_that_drifts_is_followed_up_to_the_ceiling_of_the_volts(tmp_path):
    with stepped(tmp_path) as run:
        heat(run)
        for step in range(1, 61):
            run.bench.change(ohms=9.3 + 0.1 * step)
            run.wait(12)
            if run.bench.ohms < 10.7:
                assert run.bench.watts == pytest.approx(45, rel=0.015)
            assert run.bench.volts <= math.sqrt(45 * 9 * 1.2) + 0.01
        assert "shows 15.3 Ω" in run.status["alarms"][0]


def test_a_current_reading_that_sags_away_is_given_up(tmp_path):
    with stepped(tmp_path, plan=plan_text(100)) as run:
        heat(run, 100)
        for percent in range(99, 69, -1):
            run.bench.change(current_share=percent / 100)
            run.wait(4)
        assert max(run.bench.watts_between(0, math.inf)) < 120
        assert (run.bench.watts, len(run.said("alarm"))) == (pytest.approx(100, rel=0.01), 1)


# "Safe" means measured.


@DRIVEN
def test_a_supply_in_local_mode_is_never_called_safe(tmp_path, heater):
    with stepped(tmp_path, heater) as run:
        heat(run)
        run.bench.change(panel_v=run.bench.volts)
        run.send("heater-off")
        assert run.until(lambda: run.status["unsafe"]) <= 5
        assert "switch off by hand: power (it still draws 45 W)" in run.stop().text
    assert (run.said("safe"), run.ending.failed) == ([], True)


def test_an_output_whose_meter_is_lost_is_not_called_safe(tmp_path):
    with stepped(tmp_path, "analog") as run:
        heat(run)
        run.bench.change(down={"meter"})
        run.until(lambda: run.status["unsafe"], 20)
        assert ("cannot be read" in run.status["unsafe"], run.bench.watts) == (True, 0)
        run.bench.change(down=set())
        run.until(lambda: run.said("safe"), 40)


@pytest.mark.parametrize(("heater", "device"), [("supply", "supply"), ("analog", "controls")])
def test_another_instrument_at_the_address_is_left_alone(tmp_path, heater, device):
    with stepped(tmp_path, heater) as run:
        heat(run)
        run.bench.change(down={device})
        run.wait(2)
        run.bench.change(down=set(), strangers={device})
        run.wait(100)
        assert "another instrument answers" in run.status["trip"]
        assert "B2" in run.status["unsafe"]
        assert "NOT CONFIRMED SAFE" in run.stop().text
    assert (run.bench.told_to_strangers, run.said("safe")) == ([], [])


def test_another_meter_at_the_address_gives_no_readings(tmp_path):
    with stepped(tmp_path) as run:
        heat(run)
        run.bench.change(down={"meter"})
        run.wait(2)
        run.bench.change(down=set(), strangers={"meter"})
        run.until(lambda: not run.bench.watts, 12)
        assert "another instrument answers" in run.status["trip"]


def test_a_resumed_run_refuses_another_instrument(tmp_path):
    with stepped(tmp_path) as run:
        heat(run)
    with stepped(
        tmp_path, job=ResumeJob(str(run.folder), None, False), strangers={"supply"}
    ) as run:
        run.wait(30)
    assert "Could not connect. supply: another instrument answers" in run.ending.text
    assert (run.bench.told_to_strangers, run.bench.powers[1:]) == ([], [])


def turn_dial(run, watts):
    run.bench.change(dial_w=watts)
    return run.send("enter", output="power", value=watts)


@pytest.mark.parametrize("typed", [True, False])
def test_heater_off_on_a_hand_set_heater_is_an_alarm_until_it_is_said_off(tmp_path, typed):
    with stepped(tmp_path, "hand") as run:
        run.until(lambda: run.status["by_hand"] == {"power": 45})
        if typed:  # or else the dial has been turned, and nothing typed yet
            turn_dial(run, 45)
        run.send("heater-off")
        assert run.status["unsafe"].endswith("power (it is set by hand)")
        assert "switched off" not in run.said("heater-off")[0]
        run.wait(200)
        assert (run.status["heaters_off"], len(run.said("unsafe"))) == (False, 3)
        turn_dial(run, 0)
        run.wait(1)
        assert (run.status["unsafe"], run.status["heaters_off"]) == (None, True)


def test_a_hand_set_heater_is_still_on_after_a_resume(tmp_path):
    with stepped(tmp_path, "hand") as run:
        run.until(lambda: run.status["by_hand"])
        turn_dial(run, 45)
    for _ in range(2):
        with stepped(tmp_path, "hand", job=ResumeJob(str(run.folder)), dial_w=45.0) as run:
            run.wait(1)
            assert (run.status["heating"], run.status["by_hand"]) == (True, {"power": 0})
            assert "it is set by hand" in run.status["unsafe"]
        assert (run.said("safe"), "NOT CONFIRMED SAFE" in run.ending.text) == ([], True)


def test_a_dial_that_is_far_too_high_is_asked_for_again(tmp_path):
    with stepped(tmp_path, "hand") as run:
        run.until(lambda: run.status["by_hand"])
        turn_dial(run, 144)
        run.wait(5)
        assert (run.status["by_hand"], run.said("step-start")) == ({"power": 45}, [])
        assert "draws 144.0 W where 45 W is set" in run.status["alarms"][0]


# Blind sensors stop the heat.


def test_sensors_that_fall_off_in_the_first_seconds_of_heat_are_found(tmp_path):
    with stepped(tmp_path, plan=plan_text(150, chiller=12)) as run:
        run.until(lambda: run.bench.block_c > 25)
        in_air = dict.fromkeys(("TE1?", "TE2?"), lambda true_c: 22 + true_c % 0.1)
        run.bench.change(sensors=in_air)
        assert run.until(lambda: not run.bench.watts) <= 180
        assert "it may have come loose" in run.status["trip"]


# Never give up.


def test_a_supply_that_is_long_away_is_asked_for_and_switched_off_on_its_return(tmp_path):
    with stepped(tmp_path) as run:
        heat(run)
        run.bench.change(down={"supply"})
        run.wait(1900)
        reminders_s = [event.time_s for event in run.events if event.kind == "unsafe"]
        assert [round(s - reminders_s[0]) for s in reminders_s[:6]] == [0, 60, 180, 420, 900, 1800]
        run.bench.change(down=set())
        assert run.until(lambda: not run.bench.watts) <= 1
        assert run.until(lambda: run.said("safe")) <= 2


# No heat unasked.


def test_the_heater_waits_for_its_cooling_and_is_not_raised_without_it(tmp_path):
    with stepped(tmp_path, plan=plan_text(100, 150, dwell_s=100, chiller=8)) as run:
        run.until(lambda: run.bench.watts)
        assert run.bench.plate_c < 8 + 5
        run.bench.change(chiller_works=False)
        run.wait(150)
        assert "where 8 °C is set" in run.status["load_waits_for"]
        assert max(run.bench.watts_between(0, math.inf)) < 101
        run.bench.change(chiller_works=True)
        heat(run, 150)
        assert len(run.said("step-start")) == 2


def test_a_cooler_that_never_comes_trips_and_nothing_has_heated(tmp_path):
    extra = '[safety]\ncooler_timeout = "5 min"\n'
    with stepped(tmp_path, plan=plan_text(45, chiller=8), extra=extra, chiller_works=False) as run:
        run.until(lambda: run.status["trip"], 310)
        assert "The load has waited for 5 min: chiller reads 22.0 °C" in run.status["trip"]
        run.bench.change(chiller_works=True)
        run.wait(100)
    assert run.bench.powers[1:] == []


@pytest.mark.parametrize("command", ["heater-off", "hold"])
def test_a_load_that_waits_is_dropped_when_the_operator_steps_in(tmp_path, command):
    with stepped(tmp_path, plan=plan_text(45, chiller=8), chiller_works=False) as run:
        run.wait(10)
        assert run.send(command) is None
        run.bench.change(chiller_works=True)
        run.wait(100)
    assert run.bench.powers[1:] == []


def test_no_heat_until_the_cooler_has_taken_its_set_point(tmp_path):
    with stepped(tmp_path, plan=plan_text(0, 45, dwell_s=10)) as run:
        run.wait(11)
        run.bench.change(down={"controls"})
        run.wait(5)
        assert run.bench.powers[1:] == []
        run.bench.change(down=set())
        heat(run)


@pytest.mark.parametrize("command", [("hold", {}), ("set", {"setpoints": {"power": 30}})])
def test_holding_and_manual_heating_have_a_time_limit(tmp_path, command):
    with stepped(tmp_path, extra='[safety]\nhold_timeout = "20 min"\n') as run:
        heat(run)
        run.send(command[0], **command[1])
        run.wait(600)
        assert "the heating ends in 10 min" in run.status["warnings"][0]
        assert run.until(lambda: not run.bench.watts, 700) == pytest.approx(600, abs=1)
        assert "no plan running" in run.status["trip"]


# A good night is not lost.


@pytest.mark.parametrize(
    ("heater", "device"),
    [("supply", "supply"), ("supply", "controls"), ("analog", "controls"), ("analog", "meter")],
)
@pytest.mark.parametrize("out_s", [0.8, 8.5])
def test_a_link_may_be_out_for_a_while(tmp_path, heater, device, out_s):
    with stepped(tmp_path, heater, plan_text(45, 60, dwell_s=30)) as run:
        heat(run)
        run.until(lambda: run.now_s == 33 - out_s // 2)  # over the change of load
        run.bench.change(down={device})
        run.wait(out_s)
        run.bench.change(down=set())
        heat(run, 60)
        run.wait(60)
    assert run.ending.text == "The plan is complete"
    assert not run.said("trip") + run.said("unsafe") + run.said("alarm")


@pytest.mark.parametrize(
    ("extra", "after_s"), [("", 10), ('[safety]\nlink_timeout = "30 s"\n', 30)]
)
def test_a_link_that_stays_out_trips_at_its_time(tmp_path, extra, after_s):
    with stepped(tmp_path, extra=extra) as run:
        heat(run)
        run.bench.change(down={"supply"})
        assert run.until(lambda: run.status["trip"]) == pytest.approx(after_s, abs=1)
        assert run.status["trip"] == "Lost the link to supply: connection refused"


def test_a_link_may_be_out_as_the_plan_switches_the_heater_off(tmp_path):
    with stepped(tmp_path, plan=plan_text(45, 0, 45, dwell_s=20)) as run:
        run.wait(21)
        run.bench.change(down={"supply"})
        run.wait(7)
        run.bench.change(down=set())
        run.wait(60)
    assert (run.ending.text, len(run.said("unsafe"))) == ("The plan is complete", 1)


@DRIVEN
@pytest.mark.parametrize(
    "slow",
    [
        {"meter_lag_s": 1.0, "meter_holds_s": 1.0},
        {"meter_lag_s": 2.0, "meter_holds_s": 2.0},
        {"meter_lag_s": 3.0},
        {"ramp_v_per_s": 5.0},
    ],
    ids=str,
)
def test_a_slow_meter_or_supply_is_waited_for(tmp_path, heater, slow):
    loads_w = (150, 10, 100, 50)
    with stepped(tmp_path, heater, plan_text(*loads_w, 0, dwell_s=50), meter_hz=2, **slow) as run:
        run.wait(290)
    assert run.ending.text == "The plan is complete"
    assert not run.said("unsafe") + run.said("alarm")
    starts_s = [event.time_s for event in run.events if event.kind == "step-start"]
    for watts, start_s in zip(loads_w, starts_s, strict=False):
        assert max(run.bench.watts_between(start_s + 6, start_s + 50)) < 1.04 * watts
        assert min(run.bench.watts_between(start_s + 40, start_s + 50)) > 0.98 * watts


@pytest.mark.parametrize(("heater", "device"), [("supply", "supply"), ("analog", "controls")])
def test_a_device_that_falls_silent_is_switched_off_only_once_its_time_is_up(
    tmp_path, heater, device
):
    with stepped(tmp_path, heater) as run:
        heat(run)
        run.bench.change(mute={device})
        run.wait(8)
        run.bench.change(mute=set())
        run.wait(20)
        assert (run.said("trip"), min(run.bench.watts_between(5, math.inf)) > 40) == ([], True)
        run.bench.change(mute={device})
        assert 9 < run.until(lambda: not run.bench.watts) < 12


THERMOSTAT = """
[thermostats.block]
heater = "power"
measured = "Te1"
min = 20
max = 85
gain_w_per_k = 10
"""


def test_a_thermostat_follows_neither_a_wild_reading_nor_a_loose_sensor(tmp_path):
    plan = plan_text(0).replace("power = [0]", "block = [60]")
    with stepped(tmp_path, plan=plan, extra=THERMOSTAT) as run:
        run.wait(200)
        before_w = run.bench.watts
        run.bench.change(once={"TE1?": "-200"})
        run.wait(30)
        assert max(run.bench.watts_between(200, math.inf)) < 1.1 * before_w
        run.bench.change(sensors={"TE1?": lambda true_c: 22 + true_c % 0.1})
        run.until(lambda: not run.bench.watts, 180)
        assert "Te1 reads" in run.said("alarm")[0]


def test_a_supply_that_comes_back_switched_off_is_not_switched_on_again(tmp_path):
    with stepped(tmp_path) as run:
        heat(run)
        run.bench.change(down={"supply"}, output_on=False)
        run.wait(3)
        run.bench.change(down=set())
        run.wait(60)
        assert ("its output has gone off" in run.status["trip"], run.bench.watts) == (True, 0)


@pytest.mark.parametrize(
    "reply", [("MEAS:CURR?", "55"), ("MEAS:VOLT?", "59"), ("MEAS:VOLT?", "0.0"), ("OUTP?", "0")]
)
def test_one_wild_reply_of_the_supply_changes_nothing(tmp_path, reply):
    with stepped(tmp_path) as run:
        heat(run)
        run.wait(10)
        run.bench.change(once=dict([reply]))
        run.wait(30)
        assert not run.said("trip") + run.said("alarm")
        assert all(44.5 < watts < 45.5 for watts in run.bench.watts_between(10, math.inf))
    assert RunReader(run.folder).status() == "stopped"
