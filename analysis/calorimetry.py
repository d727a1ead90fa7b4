"""A loop heat pipe's heat output, h, resistance and superheat (Fleming, eq. 1-6).

Each function takes plain numbers or arrays, or values made by `measured`. Those carry their 95 %
uncertainty through by root-sum-square, which for eq. 1-3 gives eq. 4-6.
"""

import math
from collections.abc import Sequence
from typing import Any

from uncertainties import UFloat, nominal_value, std_dev, ufloat

Value = Any  # a float, an array, or a number with an uncertainty


def measured(name: str, value: float, uncertainty: float) -> Value:
    """A value with its uncertainty. `name` is what a budget calls this source of error."""
    return ufloat(value, uncertainty, name) if uncertainty else value


def value_and_uncertainty(value: Value) -> tuple[float, float]:
    """Both as plain numbers. A plain number's uncertainty is zero."""
    return float(nominal_value(value)), float(std_dev(value))


def budget(value: Value) -> dict[str, float]:
    """Each source's share of the variance, largest first."""
    total = std_dev(value)
    if not (isinstance(value, UFloat) and total > 0):
        return {}
    parts: Any = value.error_components()
    shares = {source.tag: (error / total) ** 2 for source, error in parts.items()}
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def cold_plate_c(inlet_c: Value, outlet_c: Value) -> Value:
    """The cold plate's temperature: the mean of the coolant's inlet and outlet."""
    return (inlet_c + outlet_c) / 2


def specific_heat(polynomial: Sequence[float], coolant_c: Value) -> Value:
    """The coolant's specific heat in J/(kg K), from a polynomial in °C, constant term first."""
    return sum(factor * coolant_c**power for power, factor in enumerate(polynomial))


def heat_out(flow_kg_per_s: Value, j_per_kg_k: Value, inlet_c: Value, outlet_c: Value) -> Value:
    """The heat that the coolant carries away, in W (eq. 1)."""
    return flow_kg_per_s * j_per_kg_k * (outlet_c - inlet_c)


def evaporator_h(
    heat_w: Value, diameter_m: Value, length_m: Value, evaporator_c: Value, vapour_c: Value
) -> Value:
    """The evaporator's heat transfer coefficient, in W/(m² K) (eq. 2)."""
    return ratio(heat_w / (math.pi * diameter_m * length_m), evaporator_c - vapour_c)


def loop_resistance(evaporator_c: Value, plate_c: Value, heat_w: Value) -> Value:
    """The thermal resistance from evaporator to cold plate, in K/W (eq. 3)."""
    return ratio(evaporator_c - plate_c, heat_w)


def ratio(above: Value, below: Value) -> Value:
    """The quotient, or NaN unless `below` is positive beyond its own uncertainty."""
    value, uncertainty = value_and_uncertainty(below)
    return above / below if value > uncertainty else math.nan
