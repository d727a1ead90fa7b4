"""Heat along and into the tube wall (Monroe 2017, eq. 4 and 13-17).

The formulas take plain numbers, arrays, or values made by `calorimetry.measured`, which carry
their uncertainty through. Positions rise from the evaporator to the condenser.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .calorimetry import Value


class Spot(NamedTuple):
    """A temperature at a position along the tube."""

    position_m: Value
    celsius: Value


@dataclass(frozen=True)
class Tubes:
    """The parallel tubes between evaporator and condenser: their number, size and metal."""

    count: int
    inner_diameter_m: Value
    outer_diameter_m: Value
    conductivity_w_per_m_k: Value

    @property
    def wall_section_m2(self) -> Value:
        return math.pi / 4 * (self.outer_diameter_m**2 - self.inner_diameter_m**2)


def fluid_minus_wall(fluid: Spot, wall: Spot) -> Value:
    """How much warmer the fluid is than the wall, in K (eq. 4)."""
    return fluid.celsius - wall.celsius


def fall_k_per_m(spots: Sequence[Spot]) -> Value:
    """The least-squares fall in temperature. For three even places it is that between the ends."""
    middle_m = sum(spot.position_m for spot in spots) / len(spots)
    spread_m2 = sum((spot.position_m - middle_m) ** 2 for spot in spots)
    return sum((middle_m - spot.position_m) * spot.celsius for spot in spots) / spread_m2


def effective_conductivity(load_w: Value, tubes: Tubes, fall: Value) -> Value:
    """The conductivity of equivalent solid rods, in W/(m K) (eq. 13). `fall` is in K/m."""
    return load_w / (tubes.count * math.pi / 4 * tubes.outer_diameter_m**2 * fall)


def difference_percent(fluid_w_per_m_k: Value, wall_w_per_m_k: Value) -> Value:
    """How far the fluid's conductivity lies above the wall's (eq. 14, but with its sign)."""
    return 100 * (fluid_w_per_m_k / wall_w_per_m_k - 1)


def wall_conduction_w(tubes: Tubes, first: Spot, second: Spot) -> Value:
    """The heat conducted along one tube's wall, towards the condenser (eq. 15)."""
    return tubes.conductivity_w_per_m_k * tubes.wall_section_m2 * fall_k_per_m([first, second])


def convection_coefficient(
    tubes: Tubes, walls: Sequence[Spot], fluid: Spot, *, wetted: bool = True
) -> Value:
    """The fluid-to-wall coefficient in W/(m² K), at the middle of three places (eq. 16).

    The heat that the wall gains comes in through the wetted area between the two midpoints. The
    paper divides by the wall's cross-section instead, which `wetted=False` repeats.
    """
    before, middle, after = walls
    gained_w = wall_conduction_w(tubes, middle, after) - wall_conduction_w(tubes, before, middle)
    wetted_m2 = math.pi * tubes.inner_diameter_m * (after.position_m - before.position_m) / 2
    area_m2 = wetted_m2 if wetted else tubes.wall_section_m2
    return gained_w / (area_m2 * fluid_minus_wall(fluid, middle))


def nusselt(h_w_per_m2_k: Value, tubes: Tubes, liquid_w_per_m_k: Value) -> Value:
    """The Nusselt number of the flow in a tube (eq. 17)."""
    return h_w_per_m2_k * tubes.inner_diameter_m / liquid_w_per_m_k
