import math
from types import SimpleNamespace

import numpy as np
import pytest

from heatbench.drivers.sim.lhp import LoopPipe
from heatbench.drivers.sim.plant import Point


def trace(quantities, watts, chamber_w=0.0, length_s=4000, stride_s=100):
    """Readings every 2 s, taken `stride_s` at a time."""
    clock = SimpleNamespace(now=lambda: 0.0)
    pipe, points = LoopPipe(clock, 0), [Point(each) for each in quantities]
    pipe.drive("heater", math.sqrt(15.3 * watts))
    pipe.drive("chamber-heater", math.sqrt(49 * chamber_w))
    pipe.drive("table", 0.1)
    blocks = np.arange(2.0, length_s + 1, 2).reshape(-1, stride_s // 2)
    return np.vstack([pipe.sense(points, time_s) for time_s in blocks]).T


@pytest.mark.parametrize(("chamber_w", "row"), [(0, (107, 52.6, 62.9)), (20, (103, 53.5, 72.8))])
def test_it_resembles_table_4(chamber_w, row):
    quantities = ["evaporator", "coolant-in", "coolant-out", "chamber"]
    hot_c, inlet_c, outlet_c, chamber_c = trace(quantities, 500, chamber_w)[:, -1]
    assert (hot_c, (inlet_c + outlet_c) / 2, chamber_c) == pytest.approx(row, abs=3)


@pytest.mark.parametrize(("chamber_w", "reverses"), [(30, False), (35, True)])
def test_enough_heat_on_the_chamber_reverses_the_flow(chamber_w, reverses):
    [liquid_c] = trace(["liquid"], 500, chamber_w)
    assert (np.ptp(liquid_c[-150:]) > 5) == reverses


def test_how_often_it_is_read_changes_nothing():
    often, seldom = (trace(["liquid"], 200, length_s=1000, stride_s=s) for s in (2, 500))
    assert np.array_equal(often, seldom)
