"""No heat unasked: through the real drivers, on the mock bench."""

import math

import pytest

from support.mock_bench import plan_text
from support.stepped import heat, stepped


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
