"""Heaters held in watts, coolers held in °C, and the safe state of both."""

import math
from collections.abc import Callable, Mapping
from typing import cast

from ...drivers.protocols import Cooler, Device, Supply
from ..rig.rig import Output, Rig, SupplyDevice
from .clock import RunClock
from .journal import Journal
from .streams import Streams
from .workers import Worker

_SETTLING_S = 0.75  # a reading this soon after a change may still show the old voltage
_AVERAGE_S = (3.0, 10.0)
_PLAUSIBLE = (0.6, 1.6)  # measured power over what the nominal resistance would give
_DEADBAND_V, _DEADBAND_SHARE = 0.025, 0.003


class _Line:
    """Sends commands down one device's thread, and records those that it took."""

    def __init__(self, worker: Worker, clock: RunClock, journal: Journal) -> None:
        self.worker, self.clock, self.journal = worker, clock, journal

    def send(self, method: Callable[..., None], *value: float) -> None:
        self.worker.submit(lambda: self.call(method, *value))

    def call(self, method: Callable[..., None], *value: float) -> None:
        """Only from the device's own thread."""
        method(*value)
        argument = value[0] if value else None
        self.journal.recorder.command(self.clock.now(), self.worker.name, method.__name__, argument)


class _Heater:
    """The heater's resistance drifts as it warms, so it is learnt from the measured power."""

    def __init__(
        self, output: Output, max_v: float, supply: Supply, line: _Line, streams: Streams
    ) -> None:
        assert output.heater_ohm and output.measured
        self.setpoint: float | None = 0.0
        self._measured, self._max_v = output.measured, max_v
        self._supply, self._line, self._streams = supply, line, streams
        self._ohms = self._nominal_ohms = output.heater_ohm
        self._volts = self._changed_s = 0.0

    def set(self, watts: float) -> None:
        self.setpoint = watts
        if watts > 0:
            self._drive(self._volts_needed())
        else:
            self._volts = 0.0
            self._line.worker.discard_commands()
            self._line.send(self._supply.make_safe)

    def make_safe_here(self) -> None:
        self._line.call(self._supply.make_safe)

    def regulate(self, now_s: float) -> None:
        if not self.setpoint or now_s - self._changed_s < _AVERAGE_S[0]:
            return
        since_s = max(self._changed_s + _SETTLING_S, now_s - _AVERAGE_S[1])
        readings = self._streams.series(self._measured, since_s, now_s).present().values
        if not len(readings):
            return
        watts = float(readings.mean())
        # A broken lead or current sense reads near 0 W. Chasing that would overheat the bench.
        believable = _PLAUSIBLE[0] < watts * self._nominal_ohms / self._volts**2 < _PLAUSIBLE[1]
        if believable:
            self._ohms = self._volts**2 / watts
        volts = self._volts_needed()
        if abs(volts - self._volts) > min(_DEADBAND_V, _DEADBAND_SHARE * volts):
            self._drive(volts)
        if (not believable or volts == self._max_v) and abs(watts - self.setpoint) > 0.5:
            self._line.journal.log_rarely(
                f"power {self._line.worker.name}",
                "warning",
                f"{self._line.worker.name} gives {watts:.1f} W where {self.setpoint:g} W is set. "
                "Check the heater, its leads and heater_ohm",
            )

    def _volts_needed(self) -> float:
        return min(math.sqrt((self.setpoint or 0.0) * self._ohms), self._max_v)

    def _drive(self, volts: float) -> None:
        self._volts, self._changed_s = volts, self._line.clock.now()
        self._line.send(self._supply.set_voltage, volts)


class _Cooling:
    def __init__(self, output: Output, cooler: Cooler, line: _Line) -> None:
        self.setpoint: float | None = None
        self._safe_c, self._cooler, self._line = output.safe, cooler, line

    def set(self, celsius: float) -> None:
        self.setpoint = celsius
        self._line.send(self._cooler.set_temperature, celsius)

    def go_safe(self) -> None:
        self.setpoint = self._safe_c
        self._line.worker.submit(self.make_safe_here)

    def make_safe_here(self) -> None:
        if self._safe_c is None:
            self._line.call(self._cooler.make_safe)
        else:
            self._line.call(self._cooler.set_temperature, self._safe_c)


class Outputs:
    def __init__(
        self,
        rig: Rig,
        devices: Mapping[str, Device],
        workers: Mapping[str, Worker],
        streams: Streams,
        clock: RunClock,
        journal: Journal,
    ) -> None:
        self._heaters: dict[str, _Heater] = {}
        self._coolers: dict[str, _Cooling] = {}
        for name, output in rig.outputs.items():
            device, settings = devices[output.device], rig.devices[output.device]
            line = _Line(workers[output.device], clock, journal)
            if isinstance(settings, SupplyDevice):
                supply = cast(Supply, device)
                held = self._heaters[name] = _Heater(output, settings.max_v, supply, line, streams)
            else:
                held = self._coolers[name] = _Cooling(output, cast(Cooler, device), line)
            line.worker.make_safe = held.make_safe_here
        self._all = self._coolers | self._heaters

    @property
    def setpoints(self) -> dict[str, float]:
        return {n: o.setpoint for n, o in self._all.items() if o.setpoint is not None}

    @property
    def heating(self) -> bool:
        return any(heater.setpoint for heater in self._heaters.values())

    def set(self, setpoints: Mapping[str, float]) -> None:
        for name, output in self._all.items():
            if name in setpoints:
                output.set(setpoints[name])

    def regulate(self, now_s: float) -> None:
        for heater in self._heaters.values():
            heater.regulate(now_s)

    def heaters_off(self) -> None:
        for heater in self._heaters.values():
            heater.set(0.0)

    def go_safe(self) -> None:
        self.heaters_off()
        for cooler in self._coolers.values():
            cooler.go_safe()
