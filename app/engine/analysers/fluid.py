"""Bond number, and saturation temperature and subcooling from each pressure channel."""

import math

import numpy as np

from ....analysis.arrays import Series
from ....analysis.fluid import CRITICAL_BOND, Saturation, UnknownFluidError
from ....analysis.resistance import mean_interval
from ...record.layout import StreamColumn, StreamInfo
from ...results.events import EventKind
from ...results.general import FLUID, SaturationPoint
from ...results.step import Figures
from ...rig.fluid import bore_m, pressure_points
from ...rig.rig import Rig
from ...rig.schema import Problem, require_known
from ...rig.units import CELSIUS, PASCALS
from ..streams import Layout
from .base import Analyser, Sources, Span
from .fluid_table import saturation_of

SATURATION = "analysis:saturation"
_EVERY_S = 2.0
_MIN_SHARE = 0.9  # of the readings of a pressure


def fluid_of(rig: Rig) -> Saturation | None:
    """The table of the rig's fluid, if it names one. Raises `Problem`."""
    if rig.fluid is None:
        return None
    try:
        return saturation_of(rig.fluid.name)
    except UnknownFluidError as error:
        require_known(("fluid", "name"), "fluid", rig.fluid.name, error.known)
        raise
    except OSError as error:
        raise Problem(("fluid",), f"CoolProp did not run: {error}") from None


def bond_line(rig: Rig) -> tuple[str, bool] | None:
    """What `check` says of the fluid, and whether that is a warning. Raises `Problem`."""
    table = fluid_of(rig)
    diameter_m = bore_m(rig)
    if not (rig.fluid and table and diameter_m):
        return None
    what = f"{rig.fluid.name} in {1000 * diameter_m:g} mm at {rig.ambient_c:g} °C"
    if math.isnan(bond := table.bond_number(diameter_m, rig.ambient_c)):
        return f"No Bond number: CoolProp has no surface tension for {what}", False
    wide = bond >= CRITICAL_BOND
    verdict = "too wide for slug flow, which needs" if wide else "slug flow is possible"
    widest = f"under {1000 * table.critical_diameter_m(rig.ambient_c):.2f} mm"
    return f"Bond number {bond:.2f} for {what}: {verdict} {widest}", wide


class FluidAnalyser(Analyser):
    """What the working fluid's properties say of the readings."""

    needs = FLUID
    layer = 30

    @staticmethod
    def layout(rig: Rig) -> list[Layout]:
        parts = (("saturation", CELSIUS), ("subcooling", "K"))
        columns = tuple(
            StreamColumn(f"{name} {part}", unit)
            for name in pressure_points(rig)
            for part, unit in parts
        )
        return [Layout(StreamInfo("analysis", "saturation", columns), 1.0)] if columns else []

    def __init__(self, sources: Sources) -> None:
        super().__init__(sources)
        rig, streams, journal, _ = sources
        self._points = pressure_points(rig)
        self._units = {name: PASCALS[rig.signals[name].unit] for name in self._points}
        self._channels = [*self._points, *(n for each in self._points.values() for n in each)]
        slowest_hz = min((streams.place(name)[0].rate_hz for name in self._channels), default=1.0)
        self._every_s = max(_EVERY_S, 2 / slowest_hz)
        self._due_s = -math.inf
        try:
            self._table = fluid_of(rig)
        except Problem as problem:
            self._table = None
            journal.log(EventKind.WARNING, f"There will be no fluid properties: {problem}")

    def advance(self, now_s: float, step_start_s: float | None) -> None:
        if not (self._table and self._points) or now_s < self._due_s:
            return
        self._due_s = now_s + self._every_s
        row = []
        span = Span(now_s - self._every_s, now_s, None)
        for name, temperatures in self._points.items():
            saturation_c = _mean_in_range(self._saturation(self._table, name, span))
            row += [saturation_c, saturation_c - self.mean(temperatures, span)]
        stream = self.streams.by_name[SATURATION]
        stream.publish(self.journal.recorder, np.array([now_s]), np.array([row]))

    def live(self, span: Span) -> Figures:
        """The window draws the stream instead."""
        return Figures()

    def result(self, span: Span) -> Figures:
        figures = Figures()
        figures.bond_number = None
        figures.saturation = {}
        if table := self._table:
            ends = [self.mean(self.rig.with_role(end), span) for end in ("evaporator", "condenser")]
            figures.bond_number = table.bond_number(bore_m(self.rig) or math.nan, sum(ends) / 2)
            figures.saturation = {name: self._point(table, name, span) for name in self._points}
        return figures

    def _point(self, table: Saturation, name: str, span: Span) -> SaturationPoint:
        saturation = self._saturation(table, name, span)
        signals = self.rig.signals
        saturation_c = _mean_in_range(saturation)
        reading = _mean_in_range(self.streams.series(name, span.after_s, span.until_s))
        nudged = reading * np.array([0.9995, 1.0005]) * self._units[name]
        slope = float(np.diff(table.temperature_c(nudged))[0]) / (0.001 * reading or math.nan)
        scatter_k = mean_interval(saturation.present().values)
        error_k = math.hypot(slope * signals[name].uncertainty_at(reading), scatter_k)
        liquid = self._points[name]
        liquid_c = self.mean(liquid, span)
        fixed_k = max((signals[each].uncertainty_at(liquid_c) for each in liquid), default=math.nan)
        return {
            "saturation_c": saturation_c,
            "saturation_uncertainty_k": error_k,
            "subcooling_k": saturation_c - liquid_c,
            "subcooling_uncertainty_k": math.hypot(error_k, fixed_k),
        }

    def _saturation(self, table: Saturation, name: str, span: Span) -> Series:
        time_s, values = self.streams.series(name, span.after_s, span.until_s)
        return Series(time_s, table.temperature_c(values * self._units[name]))


def _mean_in_range(readings: Series) -> float:
    """NaN for a transducer that is often over its range, since its mean would be too low."""
    enough = len(readings.present().values) >= _MIN_SHARE * len(readings.values)
    return readings.mean() if enough else math.nan
