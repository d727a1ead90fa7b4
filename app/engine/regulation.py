"""The two control loops: a heater's power from its measured watts, and a thermostat above it."""

import math

import numpy as np

from ..rig.devices import AnalogOutputDevice, SupplyDevice
from ..rig.outputs import Thermostat
from ..rig.rig import Rig
from .journal import Journal
from .streams import Streams

_SETTLING_S = 0.75  # a reading this soon after a change may still show the old voltage
_AVERAGE_S = (3.0, 10.0)
_PLAUSIBLE = (0.6, 1.6)  # measured power over what the nominal resistance would give
_DEADBAND_V, _DEADBAND_SHARE = 0.025, 0.003
_THERMOSTAT_EVERY_S = 5.0


class PowerLoop:
    """The heater's resistance drifts as it warms, so it is learnt from the measured power."""

    def __init__(self, rig: Rig, name: str, streams: Streams, journal: Journal) -> None:
        output = rig.outputs[name]
        assert output.heater_ohm and output.measured
        self._name, self._measured = name, output.measured
        self._streams, self._journal = streams, journal
        self._ohms = self._nominal_ohms = output.heater_ohm
        self._watts = self._volts = self._changed_s = 0.0
        self._most_v = output.span[1]
        match rig.devices[output.device]:
            case SupplyDevice(max_v=max_v):
                self._most_v = max_v
            case AnalogOutputDevice(max_v=max_v):
                volts = np.linspace(*output.span, 1000)
                self._most_v = float(volts[output.control_volts(volts) <= max_v].max())

    def aim(self, watts: float, now_s: float) -> float:
        """Returns the volts to send."""
        self._watts, self._changed_s = watts, now_s
        self._volts = self._needed_v()
        return self._volts

    def correct(self, now_s: float) -> float | None:
        """New volts, if those sent have turned out wrong."""
        if not self._watts or now_s - self._changed_s < _AVERAGE_S[0]:
            return None
        since_s = max(self._changed_s + _SETTLING_S, now_s - _AVERAGE_S[1])
        readings = self._streams.series(self._measured, since_s, now_s).present().values
        if not len(readings):
            return None
        watts = float(readings.mean())
        # A broken lead or current sense reads near 0 W. Chasing that would overheat the bench.
        believable = _PLAUSIBLE[0] < watts * self._nominal_ohms / self._volts**2 < _PLAUSIBLE[1]
        if believable:
            self._ohms = self._volts**2 / watts
        volts = self._needed_v()
        if (not believable or volts == self._most_v) and abs(watts - self._watts) > 0.5:
            self._journal.log_rarely(
                f"power {self._name}",
                "warning",
                f"{self._name} is {watts:.1f} W where {self._watts:.4g} W is set. "
                "Check the heater, its leads and heater_ohm",
            )
        changed = abs(volts - self._volts) > min(_DEADBAND_V, _DEADBAND_SHARE * volts)
        return self.aim(self._watts, now_s) if changed else None

    def _needed_v(self) -> float:
        return min(math.sqrt(self._watts * self._ohms), self._most_v)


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
