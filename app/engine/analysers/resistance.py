"""Load, end temperatures and thermal resistance, and every channel's mean."""

from ....analysis.resistance import thermal_resistance
from ...results.step import Figures
from .base import Analyser, Span


class ResistanceAnalyser(Analyser):
    """It runs on every rig: a step's result has these keys even where they are null."""

    layer = 20

    def result(self, span: Span) -> Figures:
        figures = self.live(span)
        figures.means = {name: self.mean([name], span) for name in self.rig.signals}
        return figures

    def live(self, span: Span) -> Figures:
        rig = self.rig
        groups = [rig.with_role(role) for role in ("evaporator", "condenser", "power")]
        hot, cold, powers = ([self.sensor(name, span) for name in group] for group in groups)
        power = next(iter(powers), None)
        found = thermal_resistance(hot, cold, power)
        if rig.resistance.loss_w_per_k:
            loss_w = rig.loss_w(found.evaporator_c, lambda name: self.values(name, span))
            found = thermal_resistance(hot, cold, power, loss_w)
        figures = Figures()
        figures.load_w = found.load_w
        Figures.resistance_k_per_w.put(figures, found.k_per_w, found.uncertainty_k_per_w)
        figures.evaporator_c = found.evaporator_c
        figures.condenser_c = found.condenser_c
        self.note_sensors(figures, [name for group in groups for name in group], span)
        return figures
