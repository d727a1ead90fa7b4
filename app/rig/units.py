"""The units that heatbench acts on. Any other is only a label."""

from typing import Annotated

from pydantic import AfterValidator

CELSIUS = "°C"
WATT = "W"
PASCALS = {
    "Pa": 1.0,
    "hPa": 100.0,
    "kPa": 1e3,
    "MPa": 1e6,
    "mbar": 100.0,
    "bar": 1e5,
    "psi": 6894.757293168,
    "mmHg": 133.322387415,
}
KG_PER_S = {"kg/s": 1.0, "g/s": 1e-3, "kg/min": 1 / 60, "g/min": 1e-3 / 60, "kg/h": 1 / 3600}
# Calibration polynomials, constant term first.
TO_CELSIUS = {CELSIUS: [0.0, 1.0], "K": [-273.15, 1.0], "°F": [-160.0 / 9.0, 5.0 / 9.0]}


def _tidy(unit: str) -> str:
    """Not every keyboard has a degree sign."""
    return CELSIUS if unit in ("C", "degC", "ºC", "℃") else unit


Unit = Annotated[str, AfterValidator(_tidy)]
