"""The two control loops: a heater's power from its measured watts, and a thermostat above it."""

import math

import numpy as np

from ...analysis.arrays import Floats
from ..rig.rig import Rig
from ..rig.tables.devices import AnalogOutputDevice, SupplyDevice
from ..rig.tables.outputs import HEADROOM, Thermostat
from .journal import Journal
from .streams import Streams

_SETTLING_S = 0.75  # a reading this soon after a change may still show the old voltage
_AVERAGE_S = (3.0, 10.0)
_MAX_SETTLING_S = 30.0
_STEADY_SHARE = 0.01
_WILD = 0.15  # a reading this far from the median is left out
_FAR = 0.2  # a resistance this far from the rig's is an alarm, and is not followed upwards at first
_MAX_JUMP = 0.05  # a heater's resistance drifts; a sudden rise is a fault
_DEADBAND_V, _DEADBAND_SHARE = 0.025, 0.003
_THERMOSTAT_EVERY_S = 5.0


class PowerLoop:
    """Finds the volts for a power. The heater's resistance is learnt from the measured power.

    A resistance that seems lower is always followed, since that means less heat. One that seems
    higher may be a failing meter, so it is followed only in small steps and up to a ceiling.
    """

    def __init__(self, rig: Rig, name: str, streams: Streams, journal: Journal) -> None:
        output = rig.outputs[name]
        assert output.heater_ohm and output.measured
        self.ohms = self._nominal_ohms = output.heater_ohm
        self.volts = 0.0
        self.alarm: str | None = None  # while the resistance is not as it should be
        self.meter_in_doubt = False  # whether it last read less than can be believed
        self._name, self._measured = name, output.measured
        self._meter = rig.signals[output.measured]
        self._streams, self._journal = streams, journal
        self._watts = self._changed_s = 0.0
        self._believed_ohms = 0.0  # the highest that would be followed
        self._max_v = output.span[1]
        match rig.devices[output.device]:
            case SupplyDevice(max_v=max_v):
                self._max_v = max_v
            case AnalogOutputDevice(max_v=max_v):
                volts = np.linspace(*output.span, 1000)
                self._max_v = float(volts[output.control_volts(volts) <= max_v].max())

    def aim(self, watts: float, now_s: float) -> float:
        """Returns the volts to send."""
        if not self._watts:  # a heater may have been mended while it was off
            self._believed_ohms = max(self._believed_ohms, (1 + _FAR) * self._nominal_ohms)
        if not watts:
            self.alarm = None
        self._watts, self._changed_s = watts, now_s
        self.volts = self._needed_v()
        return self.volts

    def cut_back(self, times_too_much: float, now_s: float) -> float:
        """Returns the lower volts that should give the power that is asked."""
        self.ohms = self.volts**2 / self._watts / times_too_much
        return self.aim(self._watts, now_s)

    def correct(self, now_s: float) -> float | None:
        """New volts, if those sent have turned out wrong."""
        if now_s - self._changed_s < _AVERAGE_S[0]:
            return None
        since_s = max(self._changed_s + _SETTLING_S, now_s - _AVERAGE_S[1])
        readings = self._streams.series(self._measured, since_s, now_s).present().values
        if self._drifts(readings):  # a slow supply or meter is still on its way
            readings = readings[-max(len(readings) // 3, 2) :]
            if self._drifts(readings) and now_s < self._changed_s + _MAX_SETTLING_S:
                return None
        if len(readings) < 2:
            return None
        watts = self._judged_mean(readings)
        self._learn(watts)
        volts = self._needed_v()
        changed = abs(volts - self.volts) > min(_DEADBAND_V, _DEADBAND_SHARE * volts)
        return self.aim(self._watts, now_s) if changed else None

    def _drifts(self, readings: Floats) -> bool:
        if len(readings) < 2:
            return True
        half = len(readings) // 2
        early, late = (np.sort(each)[half // 2] for each in (readings[:half], readings[-half:]))
        return abs(late - early) > _STEADY_SHARE * self._watts + 0.05

    def _judged_mean(self, readings: Floats) -> float:
        """Drop-outs and spikes are left out. Of two that disagree, the higher is believed."""
        middle = float(np.sort(readings)[len(readings) // 2])
        kept = np.abs(readings - middle) <= _WILD * abs(middle) + self._uncertainty_w
        if not kept.all():
            text = f"{self._measured} has readings far from the rest, which the heater ignores"
            self._journal.log_rarely(f"wild {self._name}", "warning", text)
        return float(readings[kept].mean())

    @property
    def _uncertainty_w(self) -> float:
        return max(self._meter.uncertainty_at(self._watts), 0.25)

    def _learn(self, watts: float) -> None:
        uncertainty_w = self._uncertainty_w
        ohms = self.volts**2 / watts if watts > uncertainty_w else math.inf
        followed = ohms <= min(self._believed_ohms, HEADROOM**2 * self._nominal_ohms)
        if followed:
            self.ohms = ohms
            self._believed_ohms = ohms * (1 + _MAX_JUMP + uncertainty_w / watts)
        short = watts < self._watts - 2 * uncertainty_w
        nominal_w = self.volts**2 / self._nominal_ohms
        far = abs(watts - nominal_w) > _FAR * abs(watts) + uncertainty_w
        self.meter_in_doubt = short and not followed
        if not (far or self.meter_in_doubt or (short and self.volts == self._max_v)):
            self.alarm = None
            return
        seems = "no current" if math.isinf(ohms) else f"{ohms:.3g} Ω"
        self.alarm = (
            f"{self._name} shows {seems} where the rig says {self._nominal_ohms:g} Ω, and draws "
            f"{watts:z.1f} W where {self._watts:.4g} W is set. Check the heater, its leads and "
            "its meter"
        )
        self._journal.log_rarely(f"power {self._name}", "alarm", self.alarm)

    def _needed_v(self) -> float:
        return min(math.sqrt(self._watts * self.ohms), self._max_v)


class ThermostatLoop:
    """Proportional and integral. With no reading to go by, it asks for no heat."""

    def __init__(
        self, settings: Thermostat, target_c: float, most_w: float, streams: Streams
    ) -> None:
        self.settings, self.target_c = settings, target_c
        self._most_w, self._streams = most_w, streams
        self._integral_w, self._due_s = 0.0, -math.inf

    def demand_w(self, now_s: float) -> float | None:
        """None until the next adjustment is due."""
        if now_s < self._due_s:
            return None
        self._due_s, settings = now_s + _THERMOSTAT_EVERY_S, self.settings
        readings = self._streams.series(settings.measured, now_s - 2 * _THERMOSTAT_EVERY_S, now_s)
        if not len(values := readings.present().values):
            return 0.0
        proportional_w = settings.gain_w_per_k * (self.target_c - float(values.mean()))
        wanted_w = proportional_w + self._integral_w
        if 0.0 < wanted_w < self._most_w:  # no wind-up while the heater is at an end of its range
            self._integral_w += proportional_w * _THERMOSTAT_EVERY_S / settings.integral
        return min(max(wanted_w, 0.0), self._most_w)
