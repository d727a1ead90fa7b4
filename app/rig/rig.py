"""The rig file: devices, channels, outputs, limits and geometry."""

from typing import Annotated

from pydantic import Field

from .devices import CameraDevice, Device, Wiring
from .dry_out import DryOut
from .fluid import Fluid
from .infrared import Infrared
from .limits import Limit
from .loop import Loop
from .oscillation import Oscillation
from .outputs import Output, Thermostat
from .pulsation import Pulsation
from .safety import Safety
from .schema import FORMAT, NotNegative, Pair, Table
from .steady import Steady
from .units import CELSIUS, WATT, Unit


class Signal(Table):
    """What measured and derived channels have in common."""

    unit: Unit
    role: str | None = None
    uncertainty: NotNegative | None = None
    uncertainty_percent: NotNegative | None = None
    position_m: float | None = None

    @property
    def states_uncertainty(self) -> bool:
        return self.uncertainty is not None or self.uncertainty_percent is not None

    def uncertainty_at(self, value: float) -> float:
        """A fixed part plus a share of the reading, as data sheets give it."""
        return (self.uncertainty or 0.0) + (self.uncertainty_percent or 0.0) * abs(value) / 100


class Channel(Signal, Wiring):
    calibration: Annotated[list[float], Field(min_length=2, max_length=10)] = [0.0, 1.0]
    range: Pair | None = None
    simulated: str | None = None


class Derived(Signal):
    formula: str


class Resistance(Table):
    loss_w_per_k: NotNegative = 0.0


class Rig(Table):
    format: int = FORMAT
    name: str = ""
    simulation: str | None = None
    emulated: bool = False
    ambient_c: float = 22.0
    calibrations: list[str] = []
    details: dict[str, str] = {}
    devices: Annotated[dict[str, Device], Field(min_length=1)]
    channels: Annotated[dict[str, Channel], Field(min_length=1)]
    derived: dict[str, Derived] = {}
    outputs: dict[str, Output] = {}
    thermostats: dict[str, Thermostat] = {}
    limits: list[Limit] = []
    safety: Safety = Safety()
    steady: Steady = Steady()
    resistance: Resistance = Resistance()
    dry_out: DryOut = DryOut()
    infrared: Infrared | None = None
    loop: Loop | None = None
    oscillation: Oscillation | None = None
    pulsation: Pulsation = Pulsation()
    fluid: Fluid | None = None

    @property
    def signals(self) -> dict[str, Signal]:
        return {**self.channels, **self.derived}

    @property
    def settables(self) -> dict[str, Output | Thermostat]:
        return {**self.outputs, **self.thermostats}

    @property
    def camera(self) -> tuple[str, CameraDevice] | None:
        return next(((n, d) for n, d in self.devices.items() if isinstance(d, CameraDevice)), None)

    @property
    def heaters(self) -> list[str]:
        """The outputs that are a power."""
        return [name for name in self.outputs if self.output_unit(name) == WATT]

    def output_unit(self, name: str) -> str:
        if name in self.thermostats:
            return CELSIUS
        output = self.outputs[name]
        fixed = {"supply": WATT, "cooler": CELSIUS}.get(self.devices[output.device].kind)
        return fixed or (WATT if output.heater_ohm else output.unit or "")

    def by_hand(self, output: str) -> bool:
        return self.devices[self.outputs[output].device].kind == "manual"

    def with_role(self, role: str) -> list[str]:
        return [name for name, signal in self.signals.items() if signal.role == role]

    def channels_on(self, device: str) -> dict[str, Channel]:
        return {name: each for name, each in self.channels.items() if each.device == device}

    def limited_by(self, limit: Limit) -> list[str]:
        by_role = self.with_role(limit.role) if limit.role else []
        return list(dict.fromkeys(by_role + limit.channels))
