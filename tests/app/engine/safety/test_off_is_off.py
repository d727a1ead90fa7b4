"""Off stays off, and "safe" means measured: through the real drivers, on the mock bench."""

import pytest

from heatbench.app.engine.job import ResumeJob
from support.mock_bench import plan_text
from support.stepped import DRIVEN, heat, stepped, switch_on_at_the_panel, trip_on_temperature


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


def test_a_resume_with_the_dial_up_waits_for_its_first_readings(tmp_path):
    late = {"TE1?": "9.9E37", "TE2?": "9.9E37"}
    with stepped(tmp_path, "hand") as run:
        turn_dial(run, 45)
    job = ResumeJob(str(run.folder), wait_for_start=True)
    with stepped(tmp_path, "hand", job=job, dial_w=45, once=late) as run:
        run.wait(30)
        assert run.status["unsafe"]
        assert not run.said("trip")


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
