"""The heat that reaches the coolant, and the figures that follow from it."""

import math

import numpy as np

from ....analysis import calorimetry as equations
from ....analysis.calorimetry import Value, measured, value_and_uncertainty
from ....analysis.chamber_loss import chamber_loss_w
from ....analysis.resistance import group_mean
from ...record.layout import Column, StreamInfo
from ...rig.loop import has_calorimeter
from ...rig.rig import Rig
from ...rig.roles import CALORIMETER
from ...rig.tables.loop import Coolant, Evaporator, LoopSettings
from ...rig.units import KG_PER_S
from ..journal import Journal
from ..streams import Layout, Streams
from .base import Analyser, Figures, Span
from .recent import Recent
from .resistance import sensor

HEAT_OUT = "analysis:calorimetry"
_EVERY_S = 4.0
_USED = ("evaporator", "vapour", "chamber", "power", "chamber-power", *CALORIMETER)
_UNITS = {
    "heat_out": "w",
    "resistance": "k_per_w",
    "evaporator_h": "w_per_m2_k",
    "superheat": "k",
    "heat_balance": "percent",
}


class CalorimetryAnalyser(Analyser):
    from_readings_alone = True

    @staticmethod
    def wanted(rig: Rig) -> bool:
        return has_calorimeter(rig) or bool(rig.with_role("chamber"))

    @staticmethod
    def layout(rig: Rig) -> list[Layout]:
        info = StreamInfo("analysis", "calorimetry", (Column("heat out", "W"),))
        return [Layout(info, 1 / _EVERY_S)] if has_calorimeter(rig) else []

    def __init__(self, rig: Rig, streams: Streams, journal: Journal) -> None:
        super().__init__(rig, streams, journal)
        self._loop = rig.loop or LoopSettings()
        names = [name for role in CALORIMETER for name in rig.with_role(role)]
        self._recent = Recent(streams, names, _EVERY_S)
        self._kg_per_s = KG_PER_S[rig.signals[names[0]].unit] if self._loop.coolant else math.nan

    def advance(self, now_s: float, step_start_s: float | None) -> None:
        if self._loop.coolant and (row := self._recent.take(now_s)) is not None:
            heat_w = np.array([[self._heat_out(self._loop.coolant, *row.tolist())]])
            self.streams.by_name[HEAT_OUT].publish(self.journal.recorder, np.array([now_s]), heat_w)

    def result(self, span: Span) -> Figures:
        rig, loop = self.rig, self._loop
        mean = {role: self._mean(role, span) for role in _USED if rig.with_role(role)}
        found, figures = self._heat_figures(loop.coolant, mean) if loop.coolant else ({}, {})
        if "evaporator" in mean and "chamber" in mean:
            found["superheat"] = mean["evaporator"] - mean["chamber"]
        if chamber := loop.chamber:
            figures["chamber_loss_w"] = chamber_loss_w(
                chamber.diameter_m,
                chamber.length_m,
                chamber.emissivity,
                _plain(mean["chamber"]),
                rig.room_c(lambda name: sensor(self, name, span).readings.values),
            )
        for name, each in found.items():
            value, uncertainty = value_and_uncertainty(each)
            figures[f"{name}_{_UNITS[name]}"] = value
            known = math.isfinite(value)
            figures[f"{name}_uncertainty_{_UNITS[name]}"] = uncertainty if known else math.nan
        names = [name for role in (*_USED, "condenser") for name in rig.with_role(role)]
        return figures | {
            "uncertainty_budget": {name: equations.budget(each) for name, each in found.items()},
            "sensors_left_out": [
                name
                for name in names
                if not len(sensor(self, name, span).readings.present().values)
            ],
            "sensors_without_uncertainty": [
                name for name in names if not rig.signals[name].states_uncertainty
            ],
        }

    def _heat_figures(
        self, coolant: Coolant, mean: dict[str, Value]
    ) -> tuple[dict[str, Value], Figures]:
        """Those that have an uncertainty, and the rest."""
        flow, inlet_c, outlet_c = (mean[role] for role in CALORIMETER)
        plate_c = equations.cold_plate_c(inlet_c, outlet_c)
        heat_w = self._heat_out(coolant, flow, inlet_c, outlet_c)
        heat_w *= measured("specific heat", 1.0, coolant.uncertainty_percent / 100)
        found, figures = {"heat_out": heat_w}, Figures(cold_plate_c=_plain(plate_c))
        if "evaporator" in mean:
            found["resistance"] = equations.loop_resistance(mean["evaporator"], plate_c, heat_w)
            figures["resistance_basis"] = "heat-out"
        if size := self._loop.evaporator:
            temperatures = mean["evaporator"], mean["vapour"]
            found["evaporator_h"] = equations.evaporator_h(heat_w, *_sizes(size), *temperatures)
        if "power" in mean:
            heat_in_w = mean["power"] + mean.get("chamber-power", 0.0)
            found["heat_balance"] = 100 * equations.ratio(heat_w, heat_in_w)
            figures["heat_lost_w"] = _plain(heat_in_w - heat_w)
        return found, figures

    def _heat_out(self, coolant: Coolant, flow: Value, inlet_c: Value, outlet_c: Value) -> Value:
        plate_c = _plain(equations.cold_plate_c(inlet_c, outlet_c))
        j_per_kg_k = equations.specific_heat(coolant.specific_heat_j_per_kg_k, plate_c)
        return equations.heat_out(flow * self._kg_per_s, j_per_kg_k, inlet_c, outlet_c)

    def _mean(self, role: str, span: Span) -> Value:
        names = self.rig.with_role(role)
        found = group_mean([sensor(self, name, span) for name in names])
        return measured(names[0] if len(names) == 1 else role, *found)


def _sizes(size: Evaporator) -> tuple[Value, Value]:
    diameter_m = measured("diameter", size.diameter_m, size.uncertainty_m)
    return diameter_m, measured("length", size.length_m, size.uncertainty_m)


def _plain(value: Value) -> float:
    return value_and_uncertainty(value)[0]
