"""Never more power than asked: through the real drivers, on the mock bench."""

import math

import pytest

from support.mock_bench import plan_text
from support.stepped import DRIVEN, heat, stepped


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


def test_a_current_that_cannot_be_read_is_an_alarm_for_as_long_as_it_lasts(tmp_path):
    with stepped(tmp_path) as run:
        heat(run)
        run.bench.change(current_share=1e38)
        assert run.until(lambda: run.status["alarms"]) < 15
        run.wait(400)
        assert "cannot be read" in run.status["alarms"][0]
        assert (len(run.said("alarm")), run.status["trip"]) == (1, None)


def test_a_setting_that_keeps_jumping_up_trips_though_each_jump_is_put_right(tmp_path):
    with stepped(tmp_path) as run:
        heat(run)
        for turns in range(5):
            assert not run.status["trip"], turns
            run.bench.change(set_v=36.0)
            run.wait(4)
        assert "keeps leaving its setting" in run.status["trip"]
        assert not run.bench.watts
