"""The simulated loop heat pipe on its centrifuge, as its sensors and supplies meet it."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ..protocols import Clock
from .lhp_loop import AMBIENT_C, OIL_KG_PER_S, LoopModel, LoopState, condenser_c
from .plant import Array, Plant, Point

_HEATER_OHM, _HEATER_SHUNT_OHM = 15.3, 0.1  # the heaters are a little off their nominal values
_CHAMBER_OHM = 49.0
_CHAMBER_SHUNT_OHM = 1.0
_ROUNDING_S = 1e-6


class _LhpState(NamedTuple):
    loop: LoopState
    heater_v: float  # over the second that led here
    chamber_v: float


def flow_meter_v(kg_per_s: float, oil_c: float) -> float:
    """The turbine meter's output, which depends on the oil's viscosity as well as its flow."""
    rest = -4e-4 + 1e-5 * oil_c - 3e-8 * oil_c**2 - kg_per_s
    return (math.sqrt(2.5e-3**2 - 4 * 2e-5 * rest) - 2.5e-3) / (2 * 2e-5)


class LoopPipe(Plant[_LhpState]):
    """A loop heat pipe with two heaters, on a centrifuge table."""

    NOISE: ClassVar[Mapping[str, float]] = {
        **dict.fromkeys(("evaporator", "vapour", "condenser", "liquid", "chamber"), 0.05),
        **dict.fromkeys(("coolant-in", "coolant-out", "ambient"), 0.03),
        **dict.fromkeys(("acceleration", "acceleration-axial", "acceleration-tangential"), 0.003),
        **dict.fromkeys(("heater-volts", "chamber-volts"), 0.004),
        **dict.fromkeys(("heater-shunt", "chamber-shunt"), 1e-4),
        **dict.fromkeys(("power", "chamber-power"), 0.03),
        "flow-meter": 0.01,
        "coolant-flow": 2.5e-5,
    }
    PARTS: ClassVar[Sequence[str]] = ("heater", "chamber-heater", "table")

    def __init__(self, clock: Clock, seed: int) -> None:
        self._loop = LoopModel(np.random.default_rng([seed, 0]))
        self._levels = dict.fromkeys(self.PARTS, 0.0)
        super().__init__(clock, _LhpState(LoopState(), 0.0, 0.0))

    def drive(self, part: str, level: float | None) -> None:
        self._second_at(self._clock.now() - _ROUNDING_S)
        self._levels[part] = max(level or 0.0, 0.0)

    def sense(self, points: Sequence[Point], time_s: Array) -> Array:
        values = np.empty((len(time_s), len(points)))
        for row, at_s in enumerate(time_s.tolist()):
            end_s = math.ceil(at_s - _ROUNDING_S)
            _, before, after = self._second_at(end_s)
            pairs = zip(before.loop, after.loop, strict=True)
            state = LoopState(*(new - (new - old) * (end_s - at_s) for old, new in pairs))
            plain = _readings(state, after.heater_v, after.chamber_v)
            values[row] = [
                plain[p.quantity] if p.quantity in plain else _along(state, p) for p in points
            ]
        return values

    def _next_state(self, old: _LhpState) -> _LhpState:
        heater_v, chamber_v, table_g = self._levels.values()
        loop = self._loop.advance(heater_v**2 / _HEATER_OHM, chamber_v**2 / _CHAMBER_OHM, table_g)
        return _LhpState(loop, heater_v, chamber_v)


def _readings(state: LoopState, heater_v: float, chamber_v: float) -> dict[str, float]:
    return {
        "vapour": state.vapour_c,
        "liquid": state.liquid_c,
        "chamber": state.chamber_c,
        "coolant-in": state.oil_in_c,
        "coolant-out": state.oil_out_c,
        "ambient": AMBIENT_C,
        "acceleration": state.radial_g,
        "acceleration-axial": 1.0,
        "acceleration-tangential": state.tangential_g,
        "heater-volts": heater_v,
        "heater-shunt": heater_v / _HEATER_OHM * _HEATER_SHUNT_OHM,
        "power": heater_v**2 / _HEATER_OHM,
        "chamber-volts": chamber_v,
        "chamber-shunt": chamber_v / _CHAMBER_OHM * _CHAMBER_SHUNT_OHM,
        "chamber-power": chamber_v**2 / _CHAMBER_OHM,
        "flow-meter": flow_meter_v(OIL_KG_PER_S, state.oil_in_c),
        "coolant-flow": OIL_KG_PER_S,
    }


def _along(state: LoopState, point: Point) -> float:
    """The sensors of the evaporator, or of the condenser, are spread evenly from end to end."""
    share = point.place / (point.places - 1) if point.places > 1 else 0.5
    if point.quantity == "condenser":
        return condenser_c(state, share)
    return state.evaporator_c + 0.14 * (0.5 - share) * (state.evaporator_c - state.saturation_c)
