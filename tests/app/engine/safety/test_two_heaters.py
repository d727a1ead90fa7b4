"""Two heaters that warm a zone each. The second is set by hand, and its zone is the test's."""

import math

import pytest

from heatbench.app.errors import InputError
from heatbench.app.rig.limit_warnings import limit_warnings
from support.mock_bench import ROOM_C, rig_text
from support.runs import plan_job, rig_of
from support.stepped import stepped

SECOND = """
[devices.dial]
kind = "manual"
rate_hz = 1

[outputs.second]
device = "dial"
unit = "W"
max = 250
"""
SHARED = rig_text(extra=SECOND)
APART = SHARED.replace(
    'role = "evaporator"\nhigh = 90\n',
    'channels = ["Te1"]\nhigh = 90\nresponse = { heater = "power" }\n\n'
    '[[limits]]\nchannels = ["Te2"]\nhigh = 90\nresponse = { heater = "second" }\n',
)


def two_zones(folder, rig, second_w):
    plan = '[[steps]]\nwait = "fixed"\ndwell = "1 h"\n'
    plan += f"set = {{ chiller = 20, power = 60, second = {second_w} }}\n"
    job = plan_job(folder, rig, plan, simulate=False, speed=None, unattended=False)
    return stepped(folder, job=job)


def zone(run, rise_k):
    """Te2's reading, with the noise of the mock's own sensor."""
    return lambda c: ROOM_C + rise_k * (1 - math.exp(-run.now_s / 60)) + c - run.bench.block_c


@pytest.mark.parametrize("rig", [SHARED, APART], ids=["shared", "apart"])
def test_one_zones_loose_sensor_trips_although_the_others_is_sound(tmp_path, rig):
    with two_zones(tmp_path, rig, 100) as run:
        run.bench.change(sensors={"TE2?": zone(run, 50)})
        run.until(lambda: run.status["by_hand"])
        run.send("enter", output="second", value=100)
        run.wait(200)
        assert not run.said("trip") + run.said("alarm")
        run.bench.change(sensors={"TE2?": zone(run, 0)})
        run.until(lambda: run.status["trip"], 60)
        assert run.status["trip"].startswith("Te2 reads")


@pytest.mark.parametrize(("rig", "alarms"), [(SHARED, 1), (APART, 0)], ids=["shared", "apart"])
def test_an_idle_zone_does_not_trip(tmp_path, rig, alarms):
    with two_zones(tmp_path, rig, 0) as run:
        run.bench.change(sensors={"TE2?": zone(run, 0)})
        run.wait(400)
        assert (run.said("trip"), len(run.said("alarm"))) == ([], alarms)


def test_a_limit_that_two_heaters_share_is_warned_of():
    (warning,) = limit_warnings(rig_of(SHARED))
    assert "which sensor guards which of second, power" in warning.text
    assert limit_warnings(rig_of(APART)) == []
    with pytest.raises(InputError, match='"secnd"'):
        rig_of(APART.replace('heater = "second"', 'heater = "secnd"'))
