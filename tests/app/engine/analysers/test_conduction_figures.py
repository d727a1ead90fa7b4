import math

import numpy as np
import pytest

from heatbench.analysis.arrays import Series
from heatbench.analysis.resistance import Sensor
from heatbench.app.engine.analysers.conduction import conduction_figures
from heatbench.app.engine.analysers.fluid_table import saturation_of
from heatbench.app.rig.loading import Source, load_rig

MEANS = {"T1": 84.4, "T2": 81.5, "T3": 75.0, "T4": 83.5, "T5": 80.5, "T6": 72.5, "meter": 300.0}
MEANS |= {"T7": 83.4, "T8": 80.3, "T9": 72.6}


@pytest.fixture(scope="module")
def rig():
    return load_rig(Source.find("rig", "ohp"))


def figures(rig, means):
    def sensor(name):
        readings = Series(np.arange(10.0), np.full(10, means[name]))
        return Sensor(readings, rig.signals[name].uncertainty_at(means[name]))

    return conduction_figures(rig, sensor, saturation_of("water")).data["conduction"]


def monte_carlo(count=200_000):
    """The paper's equations written out afresh. Each ± of the rig is 1.96 standard deviations."""
    rng = np.random.default_rng(0)

    def draw(value, interval):
        return rng.normal(value, interval / 1.96, count)

    t = np.array([draw(MEANS[f"T{n}"], 0.1) for n in range(1, 10)])
    z = np.array([draw(each, 0.0005) for each in (0.01, 0.05, 0.09) * 3])
    inner, outer = draw(0.00325, 3e-5), draw(0.0048, 3e-5)
    watts, copper = draw(300, 4.5), draw(339, 339 * 0.03)

    def conductivity(rows):
        dz, dt = z[rows] - z[rows].mean(axis=0), t[rows] - t[rows].mean(axis=0)
        return watts / (2 * np.pi * outer**2) * (dz * dz).sum(axis=0) / -(dz * dt).sum(axis=0)

    fluid, wall = conductivity(slice(3)), conductivity(slice(3, 9))
    along = -copper * np.pi / 4 * (outer**2 - inner**2) * np.diff(t[3:6].T).T / np.diff(z[3:6].T).T
    h = (along[1] - along[0]) / (np.pi * inner * (z[5] - z[3]) / 2 * (t[1] - t[4]))
    return {
        "fluid_conductivity_w_per_m_k": fluid,
        "wall_conductivity_w_per_m_k": wall,
        "conductivity_difference_percent": 100 * (fluid - wall) / wall,
        "wall_share_percent": 800 * along.mean(axis=0) / watts,
        "h_w_per_m2_k": h,
        "nusselt": h * inner / 0.668,  # liquid water at 81.5 °C
    }, along


def test_uncertainties_agree_with_monte_carlo(rig):
    found, (drawn, along) = figures(rig, MEANS), monte_carlo()
    pairs = [(found[key], each) for key, each in drawn.items()]
    for figure, samples in (*pairs, *zip(found["wall_conduction_w"], along, strict=True)):
        low, middle, high = np.percentile(samples, [2.5, 50, 97.5])
        assert figure["value"] == pytest.approx(middle, rel=0.005)
        assert figure["uncertainty"] == pytest.approx((high - low) / 2, rel=0.05)


def test_a_dead_wall_sensor_costs_only_what_needs_it(rig):
    found = figures(rig, MEANS | {"T5": math.nan})
    assert math.isnan(found["h_w_per_m2_k"]["value"])
    assert math.isnan(found["fluid_minus_wall_k"]["T2/T5"]["value"])
    assert found["fluid_minus_wall_k"]["T1/T4"]["value"] == pytest.approx(0.9)
    assert found["wall_conductivity_w_per_m_k"]["value"] == pytest.approx(15_200, rel=0.01)


def test_a_cold_pipe_has_no_conductivity_and_no_h(rig):
    found = figures(rig, dict.fromkeys(MEANS, 20.0) | {"meter": 0.0})
    for key in ("fluid_conductivity_w_per_m_k", "wall_share_percent", "h_w_per_m2_k"):
        assert math.isnan(found[key]["value"])
