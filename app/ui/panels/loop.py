"""The panels of a loop heat pipe, a calorimeter and a centrifuge, as far as the rig has them."""

import math

from ...engine.analysers.calorimetry import HEAT_OUT
from ...results.words import NOTHING
from ...rig.loop import has_calorimeter, round_the_loop
from ...rig.units import WATT
from .. import theme
from ..model import RunModel
from ..timeline import Timeline
from ..widgets import Panel, Place
from .loop_map import PerformanceMap
from .loop_profile import LoopProfile
from .trends import CurveGroup, Trend, legend_entry


def panels(model: RunModel, timeline: Timeline) -> dict[str, Panel]:
    """Those that the rig has the roles for."""
    rig = model.rig
    made = dict[str, Panel]()
    if has_calorimeter(rig) and rig.with_role("power"):
        made["Power"] = HeatTrend(model, timeline)  # takes the plain trend's place
    if radial := rig.with_role("acceleration"):
        made["Acceleration"] = Trend(
            model, timeline, [CurveGroup("Radial", theme.PINK, radial)], 1.0
        )
        made["Acceleration"].place = Place("left", 17, behind="Power")
    if rig.loop and len(round_the_loop(rig)) > 1:
        made["Round the loop"] = LoopProfile(model)
    if radial and rig.with_role("power"):
        made["Map"] = PerformanceMap(model)
    return made


class HeatTrend(Trend):
    """Every power, and the heat that reaches the coolant."""

    place = Place("left", 20)

    def __init__(self, model: RunModel, timeline: Timeline) -> None:
        names = [name for name, signal in model.rig.signals.items() if signal.unit == WATT]
        colours = (theme.YELLOW, theme.GREEN, theme.PINK, theme.ORANGE)
        groups = [
            CurveGroup(name, colours[n % len(colours)], [name]) for n, name in enumerate(names)
        ]
        super().__init__(model, timeline, groups, 2.0)
        self.heat_out = self.add_curve(theme.SKY)

    def refresh(self) -> None:
        super().refresh()
        history = self._model.histories[HEAT_OUT]
        time_s, watts = history.view(*self._timeline.span())
        self.heat_out.setData(time_s, watts[:, 0], connect="finite")
        bounds = [curve.dataBounds(1) for curve in (self.heat_out, *self.curves.values())]
        ends = [end for pair in bounds for end in pair if end is not None and math.isfinite(end)]
        self.plot.setYRange(0.0, max([2.0, *ends]), padding=0.08)
        now_w = float(history.last_values[0])
        reading = f"{now_w:z.1f} W" if math.isfinite(now_w) else NOTHING
        entry = legend_entry(theme.SKY, f"heat out <b>{reading}</b>")
        self.legend.setText(f"{entry}&nbsp;&nbsp; {self.legend.text()}")
