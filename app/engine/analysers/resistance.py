"""Load, end temperatures and thermal resistance, and every channel's mean."""

import math

from ....analysis.resistance import Sensor, thermal_resistance
from ...rig.guards import sensors_of
from ...rig.rig import Rig
from .base import Analyser, Figures, Span


class ResistanceAnalyser(Analyser):
    from_readings_alone = True

    @staticmethod
    def wanted(rig: Rig) -> bool:
        """Always: a step's result has these keys even where they are null."""
        return True

    def result(self, span: Span) -> Figures:
        return self.live(span) | {
            "means": {name: _mean(sensor(self, name, span)) for name in self.rig.signals}
        }

    def live(self, span: Span) -> Figures:
        rig = self.rig
        groups = [rig.with_role(role) for role in ("evaporator", "condenser", "power")]
        sensors = {name: sensor(self, name, span) for group in groups for name in group}
        hot, cold, power = ([sensors[name] for name in group] for group in groups)
        found = thermal_resistance(hot, cold, next(iter(power), None))
        if rig.resistance.loss_w_per_k:
            loss_w = rig.loss_w(found.evaporator_c, lambda n: sensor(self, n, span).readings.values)
            found = thermal_resistance(hot, cold, next(iter(power), None), loss_w)
        return {
            "load_w": found.load_w,
            "resistance_k_per_w": found.k_per_w,
            "resistance_uncertainty_k_per_w": found.uncertainty_k_per_w,
            "evaporator_c": found.evaporator_c,
            "condenser_c": found.condenser_c,
            "sensors_left_out": [
                name
                for name in dict.fromkeys([*sensors, *sensors_of(rig, list(sensors))])
                if math.isnan(_mean(sensors.get(name) or sensor(self, name, span)))
            ],
            "sensors_without_uncertainty": [
                name for name in sensors if not rig.signals[name].states_uncertainty
            ],
        }


def sensor(analyser: Analyser, channel: str, span: Span) -> Sensor:
    """A channel's readings over a span, with its fixed error at their mean."""
    readings = analyser.streams.trusted(channel, span.after_s, span.until_s)
    mean = _mean(Sensor(readings))
    signal = analyser.rig.signals[channel]
    return Sensor(readings, signal.uncertainty_at(0.0 if math.isnan(mean) else mean))


def _mean(each: Sensor) -> float:
    values = each.readings.present().values
    return float(values.mean()) if len(values) else math.nan
