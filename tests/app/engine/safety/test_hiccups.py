"""A good night is not lost: through the real drivers, on the mock bench."""

import math

import pytest

from heatbench.app.record.reader import RunReader
from support.mock_bench import plan_text
from support.stepped import DRIVEN, heat, stepped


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
