"""Simulated instruments that drive the plant, with the faults that real ones have."""

import math

from ..protocols import LimitError
from .instruments import Hookup, SimulatedReader
from .plant import Array

_VOLT_STEP = 0.02
_KNOB = 1.6  # times the setting
_PANEL_SHARE = 0.4  # of the range, for an output that is switched on with no setting


class SimulatedSource(SimulatedReader):
    """What supplies and analog outputs share: levels that can be changed at the panel."""

    def __init__(self, hookup: Hookup, max_v: float) -> None:
        super().__init__(hookup)
        self._local: set[str] = set()  # terminals that take commands, and ignore them
        self._max_v = max_v
        self._levels_v: dict[str, float | None] = dict.fromkeys(hookup.drives)

    def turn_knob(self, terminal: str) -> None:
        """Turn an output up at the panel, or on if it is off."""
        level_v = self._levels_v[terminal]
        self._put(terminal, min(_KNOB * level_v, self._max_v) if level_v else self._panel_v)

    def set_local(self, terminal: str, local: bool) -> None:
        """In local mode an output stays as it is, and nothing that it answers shows that."""
        self._local = self._local | {terminal} if local else self._local - {terminal}

    @property
    def _panel_v(self) -> float:
        return _PANEL_SHARE * self._max_v

    def _command(self, terminal: str | None, level_v: float | None) -> None:
        self._require_link()
        for name in list(self._levels_v):
            if terminal in (None, name) and name not in self._local:
                self._put(name, level_v)

    def _put(self, terminal: str, level_v: float | None) -> None:
        self._levels_v[terminal] = level_v
        drive = self._hookup.drives[terminal]
        self._hookup.plant.drive(drive.part, None if level_v is None else drive.to_level(level_v))


class SimulatedSupply(SimulatedSource):
    """A simulated DC supply."""

    _IDENTITY = "simulated DC supply"

    def __init__(self, hookup: Hookup, max_v: float) -> None:
        super().__init__(hookup, max_v)
        self.current_drops_out = False
        self._gain = 1.0  # the plant's own heater at this many times the volts gives the same heat
        self._samples = 0

    def set_voltage(self, setpoint_v: float) -> None:
        LimitError.unless_within(setpoint_v, 0.0, self._max_v, "V")
        self._command(None, round(setpoint_v / _VOLT_STEP) * _VOLT_STEP)

    def make_safe(self) -> None:
        self._command(None, None)

    def short_heater(self, shorted: bool) -> None:
        """Halve the heater's resistance."""
        self._gain = math.sqrt(2.0) if shorted else 1.0
        for terminal, level_v in self._levels_v.items():
            self._put(terminal, level_v)

    def sample(self, time_s: Array) -> Array:
        values = super().sample(time_s)
        for column, probe in enumerate(self._hookup.probes):
            if probe.point.quantity == "voltage":
                values[:, column] /= self._gain
            elif probe.point.quantity == "current":
                values[:, column] *= self._gain
                if self.current_drops_out:
                    values[-self._samples % 3 :: 3, column] = 0.0
        self._samples += len(time_s)
        return values

    def _put(self, terminal: str, level_v: float | None) -> None:
        super()._put(terminal, level_v and self._gain * level_v)
        self._levels_v[terminal] = level_v


class SimulatedCooler(SimulatedReader):
    """A simulated Peltier controller."""

    _IDENTITY = "simulated Peltier controller"

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._targets_c: dict[str, float | None] = dict.fromkeys(hookup.drives)
        self._broken = False

    def set_temperature(self, setpoint_c: float, terminal: str = "") -> None:
        LimitError.unless_within(setpoint_c, -40.0, 120.0, "°C")
        self._set_target(terminal, setpoint_c)

    def make_safe(self, terminal: str | None = None) -> None:
        for name in self._targets_c if terminal is None else [terminal]:
            self._set_target(name, None)

    def break_down(self, broken: bool) -> None:
        """It goes on answering, but no longer cools."""
        self._broken = broken
        for terminal, drive in self._hookup.drives.items():
            self._hookup.plant.drive(drive.part, None if broken else self._targets_c[terminal])

    def _set_target(self, terminal: str, target_c: float | None) -> None:
        self._drive(terminal, None if self._broken else target_c)
        self._targets_c[terminal] = target_c


class SimulatedAnalogOutput(SimulatedSource):
    """A simulated source of control voltages."""

    _IDENTITY = "simulated analog output"

    def __init__(self, hookup: Hookup, min_v: float, max_v: float) -> None:
        super().__init__(hookup, max_v)
        self._min_v = min_v

    def set_level(self, setpoint_v: float, terminal: str) -> None:
        LimitError.unless_within(setpoint_v, self._min_v, self._max_v, "V")
        self._command(terminal, setpoint_v)

    def make_safe(self, terminal: str | None = None) -> None:
        self._command(terminal, None)


class SimulatedManual(SimulatedReader):
    """An operator who sets the plant to exactly what is typed."""

    _IDENTITY = "simulated operator"

    def enter(self, value: float) -> None:
        self._drive(None, value)
