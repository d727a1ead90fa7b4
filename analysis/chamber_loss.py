"""Heat lost from a bare horizontal cylinder in still air at 1 atm (Fleming, eq. 7-10)."""

import math

_SIGMA_W_PER_M2_K4 = 5.670374419e-8
_ATMOSPHERE_PA = 101_325.0
_G_M_PER_S2 = 9.80665
_ZERO_C_K = 273.15
_AIR_J_PER_KG_K = 1007.0
_AIR_GAS_CONSTANT = 287.05


def _sutherland(kelvin: float, at_0_c: float, constant_k: float) -> float:
    """Air's viscosity or conductivity, by Sutherland's law."""
    growth = (kelvin / _ZERO_C_K) ** 1.5
    return at_0_c * growth * (_ZERO_C_K + constant_k) / (kelvin + constant_k)


def nusselt(rayleigh: float, prandtl: float) -> float:
    """The Nusselt number of a horizontal cylinder, by Churchill and Chu (eq. 7)."""
    prandtl_factor = (1 + (0.559 / prandtl) ** (9 / 16)) ** (8 / 27)
    return (0.60 + 0.387 * rayleigh ** (1 / 6) / prandtl_factor) ** 2


def convection_h(diameter_m: float, surface_c: float, ambient_c: float) -> float:
    """The convection coefficient in W/(m² K), with air at the film temperature (eq. 8 and 9)."""
    film_k = (surface_c + ambient_c) / 2 + _ZERO_C_K
    if not film_k > 0:
        return math.nan
    density = _ATMOSPHERE_PA / (_AIR_GAS_CONSTANT * film_k)
    conductivity = _sutherland(film_k, 0.0242, 194.0)
    viscosity = _sutherland(film_k, 1.716e-5, 110.4) / density
    diffusivity = conductivity / (density * _AIR_J_PER_KG_K)
    buoyancy = _G_M_PER_S2 * abs(surface_c - ambient_c) / film_k
    rayleigh = buoyancy * diameter_m**3 / (viscosity * diffusivity)
    return conductivity / diameter_m * nusselt(rayleigh, viscosity / diffusivity)


def loss_w_per_m(diameter_m: float, emissivity: float, surface_c: float, ambient_c: float) -> float:
    """The heat that a metre of cylinder loses by convection and radiation (eq. 10)."""
    convection = convection_h(diameter_m, surface_c, ambient_c) * (surface_c - ambient_c)
    fourth_powers = (surface_c + _ZERO_C_K) ** 4 - (ambient_c + _ZERO_C_K) ** 4
    return math.pi * diameter_m * (convection + emissivity * _SIGMA_W_PER_M2_K4 * fourth_powers)


def chamber_loss_w(
    diameter_m: float, length_m: float, emissivity: float, surface_c: float, ambient_c: float
) -> float:
    """The heat lost from the chamber's side and one end. The evaporator covers the other."""
    return loss_w_per_m(diameter_m, emissivity, surface_c, ambient_c) * (length_m + diameter_m / 4)
