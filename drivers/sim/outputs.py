"""Simulated instruments that drive the plant."""

from ..protocols import LimitError
from .instruments import Hookup, SimulatedReader

_VOLT_STEP = 0.02


class SimulatedSupply(SimulatedReader):
    _IDENTITY = "simulated DC supply"

    def __init__(self, hookup: Hookup, max_v: float) -> None:
        super().__init__(hookup)
        self._max_v = max_v

    def set_voltage(self, setpoint_v: float) -> None:
        LimitError.unless_within(setpoint_v, 0.0, self._max_v, "V")
        self._drive(None, round(setpoint_v / _VOLT_STEP) * _VOLT_STEP)

    def make_safe(self) -> None:
        self._drive(None, None)


class SimulatedCooler(SimulatedReader):
    _IDENTITY = "simulated Peltier controller"

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._targets_c: dict[str, float | None] = dict.fromkeys(hookup.drives)
        self._broken = False

    def set_temperature(self, setpoint_c: float, terminal: str = "") -> None:
        LimitError.unless_within(setpoint_c, -40.0, 120.0, "°C")
        self._aim(terminal, setpoint_c)

    def make_safe(self, terminal: str | None = None) -> None:
        for name in self._targets_c if terminal is None else [terminal]:
            self._aim(name, None)

    def break_down(self, broken: bool) -> None:
        """It goes on answering, but no longer cools."""
        self._broken = broken
        for terminal, drive in self._hookup.drives.items():
            self._hookup.plant.drive(drive.part, None if broken else self._targets_c[terminal])

    def _aim(self, terminal: str, target_c: float | None) -> None:
        self._drive(terminal, None if self._broken else target_c)
        self._targets_c[terminal] = target_c


class SimulatedAnalogOutput(SimulatedReader):
    _IDENTITY = "simulated analog output"

    def __init__(self, hookup: Hookup, min_v: float, max_v: float) -> None:
        super().__init__(hookup)
        self._range_v = (min_v, max_v)

    def set_level(self, setpoint_v: float, terminal: str) -> None:
        LimitError.unless_within(setpoint_v, *self._range_v, "V")
        self._drive(terminal, setpoint_v)

    def make_safe(self, terminal: str | None = None) -> None:
        self._drive(terminal, None)


class SimulatedHand(SimulatedReader):
    """An operator who sets the plant to exactly what is typed."""

    _IDENTITY = "simulated operator"

    def enter(self, value: float) -> None:
        self._drive(None, value)
