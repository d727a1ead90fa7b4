from types import SimpleNamespace

import numpy as np
import pytest

from heatbench.drivers.sim.ohp import OscillatingPipe
from heatbench.drivers.sim.plant import Point

POINTS = [Point("fluid", 0, 1, 0.01), Point("evaporator"), Point("power")]


def pipe(part, level):
    plant = OscillatingPipe(SimpleNamespace(now=lambda: 0.0), seed=1)
    plant.drive(part, level)
    return plant


def test_what_is_sensed_does_not_depend_on_how_often_it_is_read():
    time_s = np.arange(1, 600) / 10
    at_once, plant = pipe("dial", 200).sense(POINTS, time_s), pipe("dial", 200)
    in_pieces = np.vstack([plant.sense(POINTS, part) for part in np.array_split(time_s, 77)])
    assert in_pieces == pytest.approx(at_once, abs=1e-9)
    assert np.ptp(at_once[-20:, 0] - at_once[-20:, 1]) > 1


def test_a_supply_drives_the_heater_in_volts():
    assert pipe("heater", 60.0).sense(POINTS, np.array([5.0]))[0, 2] == pytest.approx(750 / 4)


def test_only_the_papers_orientation_is_simulated():
    with pytest.raises(ValueError, match="bottom"):
        pipe("dial", 0).arrange({"orientation": "top"})
