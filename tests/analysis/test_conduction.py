"""Monroe's eq. 4 and 13-17 against the paper's figures and closed forms."""

import math

import pytest

from heatbench.analysis import conduction
from heatbench.analysis.conduction import Spot, Tubes

TUBES = Tubes(8, 0.00325, 0.0048, 400.0)
AT_M = (0.01, 0.05, 0.09)


def test_fluid_minus_wall():
    assert conduction.fluid_minus_wall(Spot(0.05, 61.5), Spot(0.05, 60.25)) == 1.25


def test_effective_conductivity_of_solid_rods_is_the_metals():
    fall_k_per_m = 10.0 / (400 * 8 * math.pi * 0.0024**2)
    spots = [Spot(z, 90 - fall_k_per_m * z) for z in (0.0, 0.013, 0.08, 0.08)]
    found = conduction.effective_conductivity(10.0, TUBES, conduction.fall_k_per_m(spots))
    assert found == pytest.approx(400)


def test_a_fifth_of_the_heat_lost_gives_the_papers_12_000():
    fall_k_per_m = 138.2  # at which 300 W gives its 15,000 W/(m K)
    found = [conduction.effective_conductivity(w, TUBES, fall_k_per_m) for w in (300, 240)]
    assert found == pytest.approx([15_000, 12_000], rel=1e-3)


def test_the_difference_is_relative_to_the_wall():
    assert conduction.difference_percent(15_000, 12_000) == pytest.approx(25)


def test_wall_conduction_is_fouriers_law():
    # 9.80 mm² of copper, and 8 K over 40 mm
    found = conduction.wall_conduction_w(TUBES, Spot(0.01, 58.0), Spot(0.05, 50.0))
    assert found == pytest.approx(400 * 9.80e-6 * 200, rel=1e-3)


def fin(h, at_m):
    """The exact wall of a tube that holds fluid at 60 °C."""
    m = math.sqrt(h * math.pi * 0.00325 / (400 * 9.80e-6))
    return [Spot(z, 60 - 2 * math.exp(m * (z - 0.05))) for z in at_m]


def test_h_recovers_that_of_an_exact_fin():
    walls = fin(1000.0, (0.048, 0.05, 0.0523))
    found = conduction.convection_coefficient(TUBES, walls, Spot(0.05, 60.0))
    assert found == pytest.approx(1000, rel=0.01)


def test_h_as_printed_divides_by_the_walls_section():
    walls = [Spot(z, celsius) for z, celsius in zip(AT_M, (64.0, 60.0, 55.8), strict=True)]
    found = conduction.convection_coefficient(TUBES, walls, Spot(0.05, 62.0), wetted=False)
    assert found == pytest.approx(400 * (4.2 - 4.0) / 0.04 / 2.0)


def test_nusselt_at_the_papers_highest_h_is_in_its_range_of_4_to_6():
    assert conduction.nusselt(1130, TUBES, 0.651) == pytest.approx(5.64, abs=0.01)
