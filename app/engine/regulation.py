"""The two control loops: a heater's power from its measured watts, and a thermostat above it."""

import math
from collections import deque

import numpy as np

from ...analysis.arrays import Floats
from ..results.events import EventKind
from ..rig.rig import Rig
from ..rig.tables.devices import AnalogOutputDevice, SupplyDevice
from ..rig.tables.outputs import Thermostat
from .journal import Journal
from .streams import Streams

_SETTLING_S = 0.75  # a reading this soon after a change may still show the old voltage
_AVERAGE_S = (3.0, 10.0)
_MAX_SETTLING_S = 30.0
_MIN_STEADY_S = 2.5  # a meter may repeat a reading for a second or two
_STEADY_SHARE = 0.01
_WILD = 0.15  # a reading this far from the median is left out
_FAR = 0.2  # a resistance this far from the rig's is an alarm, and is not followed upwards
_MAX_JUMP = 0.05  # a heater's resistance drifts; a sudden rise is a fault
_PROVISIONAL_S = 30.0  # in which a lower resistance may turn out to have been a slow meter's doing
_FALL_BACK_AFTER_S = 10.0
_DEADBAND_V = 0.025
_DEADBAND_SHARE = 0.003
_THERMOSTAT_EVERY_S = 5.0


class _Resistance:
    """What a heater's resistance is believed to be.

    One that seems lower is always followed, since that means less heat. One that seems higher may
    be a failing meter, so it is followed only in small steps and up to a ceiling.
    """

    def __init__(self, nominal_ohms: float) -> None:
        self.ohms = self.nominal_ohms = nominal_ohms
        self._max_ohms = math.inf  # the highest that would be followed
        self._max_before: deque[tuple[float, float]] = deque()  # until when, and how high
        self._first_ohms = math.inf
        self._refused_since_s = math.inf

    def start_afresh(self) -> None:
        """A heater may have been mended while it was off."""
        self._max_ohms = self._first_ohms = self._refused_since_s = math.inf

    def follow(self, ohms: float, scatter: float, now_s: float) -> bool:
        """Returns whether this measurement is believed. `scatter` is its relative uncertainty."""
        while self._max_before and self._max_before[0][0] < now_s:
            self._max_before.popleft()
        max_ohms = max([self._max_ohms, *(each for _, each in self._max_before)])
        if ohms > min(max_ohms, (1 + _FAR) * self.nominal_ohms):
            self._refused_since_s = min(self._refused_since_s, now_s)
            if now_s >= self._refused_since_s + _FALL_BACK_AFTER_S:
                self._fall_back()
            return False
        if math.isinf(self._max_ohms):
            self._first_ohms = ohms
        else:
            self._max_before.append((now_s + _PROVISIONAL_S, self._max_ohms))
        self.ohms = ohms
        self._max_ohms = ohms * (1 + _MAX_JUMP + scatter)
        self._refused_since_s = math.inf
        return True

    def _fall_back(self) -> None:
        """The rise that led here may have been the meter's too."""
        if self.ohms > (1 + _MAX_JUMP) * self._first_ohms:
            self.ohms = self._first_ohms
            self._max_ohms = (1 + _MAX_JUMP) * self.ohms
            self._max_before.clear()


class PowerLoop:
    """Finds the volts for a power. The heater's resistance is learnt from the measured power."""

    def __init__(self, rig: Rig, name: str, streams: Streams, journal: Journal) -> None:
        output = rig.outputs[name]
        assert output.heater_ohm and output.measured
        self._resistance = _Resistance(output.heater_ohm)
        self.volts = 0.0
        self.alarm: str | None = None  # while the resistance is not as it should be
        self.meter_in_doubt = False  # whether it last read less than can be believed
        self._name = name
        self._measured = output.measured
        self._meter = rig.signals[output.measured]
        self._streams = streams
        self._journal = journal
        self._watts = self._changed_s = 0.0
        self._max_v = output.span[1]
        match rig.devices[output.device]:
            case SupplyDevice(max_v=max_v):
                self._max_v = max_v
            case AnalogOutputDevice(max_v=max_v):
                volts = np.linspace(*output.span, 1000)
                self._max_v = float(volts[output.control_volts(volts) <= max_v].max())

    @property
    def ohms(self) -> float:
        return self._resistance.ohms

    def aim(self, watts: float, now_s: float) -> float:
        """Returns the volts to send."""
        if not self._watts:
            self._resistance.start_afresh()
        if not watts:
            self.alarm = None
        self._watts = watts
        self._changed_s = now_s
        self.volts = self._needed_v()
        return self.volts

    def cut_back(self, times_too_much: float, now_s: float) -> float:
        """Returns the lower volts that should give the power that is asked."""
        self._resistance.ohms = self.volts**2 / self._watts / times_too_much
        return self.aim(self._watts, now_s)

    def correct(self, now_s: float, taken_s: float) -> float | None:
        """New volts, if those that the device took at `taken_s` have turned out wrong."""
        if taken_s > self._changed_s + _SETTLING_S:  # its link was out
            self._changed_s = taken_s
        if now_s - self._changed_s < _AVERAGE_S[0]:
            return None
        since_s = max(self._changed_s + _SETTLING_S, now_s - _AVERAGE_S[1])
        time_s, readings = self._streams.series(self._measured, since_s, now_s).present()
        if self._drifts(readings):  # a slow supply or meter is still on its way
            readings = readings[-max(np.count_nonzero(time_s >= now_s - _MIN_STEADY_S), 2) :]
            if self._drifts(readings) and now_s < self._changed_s + _MAX_SETTLING_S:
                return None
        if len(readings) < 2:
            return None
        watts = self._judged_mean(readings)
        self._learn(watts, now_s)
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
            self._journal.log_rarely(f"wild {self._name}", EventKind.WARNING, text)
        return float(readings[kept].mean())

    @property
    def _uncertainty_w(self) -> float:
        return max(self._meter.uncertainty_at(self._watts), 0.25)

    def _learn(self, watts: float, now_s: float) -> None:
        uncertainty_w = self._uncertainty_w
        ohms = self.volts**2 / watts if watts > uncertainty_w else math.inf
        followed = self._resistance.follow(ohms, uncertainty_w / max(watts, uncertainty_w), now_s)
        nominal_ohms = self._resistance.nominal_ohms
        short = watts < self._watts - 2 * uncertainty_w
        nominal_w = self.volts**2 / nominal_ohms
        far = abs(watts - nominal_w) > _FAR * abs(watts) + uncertainty_w
        self.meter_in_doubt = short and not followed
        if not (far or self.meter_in_doubt or (short and self.volts == self._max_v)):
            self.alarm = None
            return
        seems = "no current" if math.isinf(ohms) else f"{ohms:.3g} Ω"
        self.alarm = (
            f"{self._name} shows {seems} where the rig says {nominal_ohms:g} Ω, and reads "
            f"{watts:z.1f} W where {self._watts:.4g} W is set. Check the heater, its leads and "
            "its meter"
        )
        self._journal.log_rarely(f"power {self._name}", EventKind.ALARM, self.alarm)

    def _needed_v(self) -> float:
        return min(math.sqrt(self._watts * self.ohms), self._max_v)


class ThermostatLoop:
    """Proportional and integral. With no reading to trust, it asks for no heat."""

    def __init__(
        self, settings: Thermostat, target_c: float, max_w: float, streams: Streams
    ) -> None:
        self.settings = settings
        self.target_c = target_c
        self._max_w = max_w
        self._streams = streams
        self._integral_w = 0.0
        self._due_s = -math.inf

    def demand_w(self, now_s: float) -> float | None:
        """None until the next adjustment is due."""
        if now_s < self._due_s:
            return None
        self._due_s = now_s + _THERMOSTAT_EVERY_S
        settings = self.settings
        measured_c = self._measured_c(now_s)
        if measured_c is None:
            return 0.0
        proportional_w = settings.gain_w_per_k * (self.target_c - measured_c)
        wanted_w = proportional_w + self._integral_w
        if 0.0 < wanted_w < self._max_w:  # no wind-up while the heater is at an end of its range
            self._integral_w += proportional_w * _THERMOSTAT_EVERY_S / settings.integral
        return min(max(wanted_w, 0.0), self._max_w)

    def _measured_c(self, now_s: float) -> float | None:
        """The mean of the middle half of the readings, so that wild ones count for nothing."""
        name = self.settings.measured
        over_s = max(2 * _THERMOSTAT_EVERY_S, 3.5 / self._streams.place(name)[0].rate_hz)
        values = np.sort(self._streams.series(name, now_s - over_s, now_s).present().values)
        if not len(values) or name in self._streams.left_out.now:
            return None
        if len(values) < 3:
            return float(values[-1])  # the one that asks for less heat
        ends = max(len(values) // 4, 1)
        return float(values[ends:-ends].mean())
