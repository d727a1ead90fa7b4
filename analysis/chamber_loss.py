"""Heat lost from a bare horizontal cylinder in still air at 1 atm (Fleming, eq. 7-10)."""

import math
from typing import NamedTuple

_SIGMA_W_PER_M2_K4 = 5.670374419e-8
_ATMOSPHERE_PA = 101_325.0
_G_M_PER_S2 = 9.80665
_ZERO_C_K = 273.15
_AIR_J_PER_KG_K = 1007.0
_AIR_GAS_CONSTANT = 287.05


class Air(NamedTuple):
    conductivity_w_per_m_k: float
    viscosity_m2_per_s: float
    diffusivity_m2_per_s: float


def air_at(kelvin: float) -> Air:
    """An ideal gas, with Sutherland's law for viscosity and conductivity."""

    def sutherland(at_0_c: float, constant_k: float) -> float:
        growth = (kelvin / _ZERO_C_K) ** 1.5
        return at_0_c * growth * (_ZERO_C_K + constant_k) / (kelvin + constant_k)

    density, conductivity = _ATMOSPHERE_PA / (_AIR_GAS_CONSTANT * kelvin), sutherland(0.0242, 194.0)
    viscosity = sutherland(1.716e-5, 110.4) / density
    return Air(conductivity, viscosity, conductivity / (density * _AIR_J_PER_KG_K))


def nusselt(rayleigh: float, prandtl: float) -> float:
    """Eq. 7: Churchill and Chu's correlation."""
    return (
        0.60 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.559 / prandtl) ** (9 / 16)) ** (8 / 27)
    ) ** 2


def convection_h(diameter_m: float, surface_c: float, ambient_c: float) -> float:
    """Eq. 8 and 9, in W/(m² K), with the air's properties half way between the temperatures."""
    film_k = (surface_c + ambient_c) / 2 + _ZERO_C_K
    if not film_k > 0:
        return math.nan
    conductivity, viscosity, diffusivity = air_at(film_k)
    buoyancy = _G_M_PER_S2 * abs(surface_c - ambient_c) / film_k
    rayleigh = buoyancy * diameter_m**3 / (viscosity * diffusivity)
    return conductivity / diameter_m * nusselt(rayleigh, viscosity / diffusivity)


def loss_w_per_m(diameter_m: float, emissivity: float, surface_c: float, ambient_c: float) -> float:
    """Eq. 10: convection and radiation."""
    convection = convection_h(diameter_m, surface_c, ambient_c) * (surface_c - ambient_c)
    fourth_powers = (surface_c + _ZERO_C_K) ** 4 - (ambient_c + _ZERO_C_K) ** 4
    return math.pi * diameter_m * (convection + emissivity * _SIGMA_W_PER_M2_K4 * fourth_powers)


def chamber_loss_w(
    diameter_m: float, length_m: float, emissivity: float, surface_c: float, ambient_c: float
) -> float:
    """From the side and one end. The evaporator covers the other."""
    return loss_w_per_m(diameter_m, emissivity, surface_c, ambient_c) * (length_m + diameter_m / 4)
