from pathlib import Path

import pytest

from heatbench.app.errors import InputError
from heatbench.app.rig.forecast import forecast
from heatbench.app.rig.loading import Source, load_plan, load_rig, shipped
from support.benches import BARE, RIG, fixed_plan, play
from support.runs import rig_of

NEEDY = RIG.replace("max = 220", "max = 220, needs = { condenser = 10 }")


def steps_of(plan, rig=RIG):
    return load_plan(Source(Path("plan.toml"), plan), rig_of(rig))[1]


def test_sweeps_multiply_and_set_points_carry_on():
    steps = steps_of("""
        [[steps]]
        sweep = { condenser = [10, 20], power = { from = 60, to = 5, by = 25 } }
        [[steps]]
        set = { power = 0 }
    """)
    expected = [(c, w) for c in (10, 20) for w in (60, 35, 10)] + [(20, 0)]
    assert [(step.setpoints["condenser"], step.setpoints["power"]) for step in steps] == expected


@pytest.mark.parametrize("name", shipped("plan"))
def test_every_shipped_plan_fits_its_rig(name):
    rig = load_rig(Source.find("rig", name.split("-")[0]))
    assert load_plan(Source.find("plan", name), rig)[1]


@pytest.mark.parametrize(
    "plan",
    [
        "[[steps]]\nset = { power = 10 }",
        "[[steps]]\nset = { power = 10, condenser = 9 }",
        "[[steps]]\nset = { power = 10, condenser = 20 }\n"
        'rest = { set = { condenser = 5 }, dwell = "1 s" }',
    ],
)
def test_a_heater_is_never_planned_without_what_it_needs(plan):
    with pytest.raises(InputError, match="power needs condenser at 10 °C or more"):
        steps_of(plan, NEEDY)


@pytest.mark.parametrize(
    "limits",
    [
        "",
        '[[limits]]\nrole = "evaporator"\nwarn_high = 90',
        '[[limits]]\nchannels = ["volts"]\nhigh = 50',
        '[[limits]]\nrole = "evaporator"\nhigh = 90\nset = { condenser = 5 }',
    ],
)
def test_a_heater_with_no_temperature_limit_that_switches_it_off_is_refused(limits):
    with pytest.raises(InputError, match="a heater needs a temperature limit"):
        rig_of(BARE + limits)


def test_the_forecast_is_the_plans_length_and_near_the_size_of_its_readings(tmp_path):
    plan = fixed_plan(30, 40, extra='rest = { set = { power = 5 }, dwell = "40 s" }')
    expected = forecast(rig_of(RIG), steps_of(plan))
    summary = play(tmp_path, plan=plan).summary
    assert expected.min_s == expected.max_s == 100
    assert 100 < summary["duration_s"] <= 103  # the heater is seen to be off before the run ends
    assert expected.min_bytes > 8 * summary["samples"]
