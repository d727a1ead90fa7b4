"""The rig file: devices, channels, outputs, limits and geometry."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ...analysis.modes import Thresholds
from ...analysis.tubes import TubeLine
from .schema import FORMAT, Duration, NotNegative, Pair, Positive, Table
from .units import tidy

Role = Literal[
    "evaporator", "condenser", "ambient", "evaporator-pressure", "condenser-pressure", "power"
]
Unit = Annotated[str, AfterValidator(tidy)]


class _Device(Table):
    rate_hz: Annotated[float, Field(gt=0, le=100_000)]
    gap_s: Positive | None = None

    @property
    def longest_step_s(self) -> float:
        """Two readings further apart than this have a gap between them."""
        return self.gap_s or 2.5 / self.rate_hz


class ReaderDevice(_Device):
    kind: Literal["reader"]


class SupplyDevice(_Device):
    kind: Literal["supply"]
    max_v: Positive
    max_a: Positive


class CoolerDevice(_Device):
    kind: Literal["cooler"]


class CameraDevice(_Device):
    kind: Literal["camera"]
    width_px: Annotated[int, Field(ge=8, le=4096)]
    height_px: Annotated[int, Field(ge=8, le=4096)]


Device = Annotated[
    ReaderDevice | SupplyDevice | CoolerDevice | CameraDevice, Field(discriminator="kind")
]


class Signal(Table):
    """What measured and derived channels have in common."""

    unit: Unit
    role: Role | None = None
    uncertainty: NotNegative | None = None


class Channel(Signal):
    device: str
    input: str = ""
    calibration: Annotated[list[float], Field(min_length=2, max_length=10)] = [0.0, 1.0]
    range: Pair | None = None


class Derived(Signal):
    formula: str


class Output(Table):
    """A supply's output is a power in watts, and a cooler's a temperature in °C."""

    device: str
    min: float = 0.0
    max: float
    measured: str | None = None
    heater_ohm: Positive | None = None
    safe: float | None = None


class Limit(Table):
    role: Role | None = None
    channels: list[str] = []
    high: float
    stale: Annotated[Duration, Field(gt=0)] = 10.0


class Steady(Table):
    watch: list[str] = []
    threshold_k_per_min: Positive = 0.01
    window: Annotated[Duration, Field(ge=10)] = 900.0


class Resistance(Table):
    loss_w_per_k: NotNegative = 0.0
    ambient_c: float = 22.0


class Tube(Table):
    start: Pair
    end: Pair


class TubeWall(Table):
    inner_diameter_m: Positive
    outer_diameter_m: Positive
    conductivity_w_per_m_k: Positive
    density_kg_per_m3: Positive
    specific_heat_j_per_kg_k: Positive
    ambient_resistance_m2_k_per_w: Positive = 0.1


class ModeThresholds(Table):
    conduction_mean_percent: Positive = Thresholds.conduction_mean_percent
    conduction_std_percent: Positive = Thresholds.conduction_std_percent
    start_up_mean_percent: Positive = Thresholds.start_up_mean_percent
    full_low_percent: Positive = Thresholds.full_low_percent
    full_high_percent: Positive = Thresholds.full_high_percent
    full_std_percent: Positive = Thresholds.full_std_percent
    active_w_per_m2: Positive = Thresholds.active_w_per_m2


class Infrared(Table):
    tubes: Annotated[list[Tube], Field(min_length=1, max_length=200)]
    tube_width_px: Annotated[float, Field(ge=1)]
    points: Annotated[int, Field(ge=8, le=4096)]
    length_m: Positive
    ambient_c: float = 22.0
    window: Annotated[Duration, Field(ge=5, le=600)] = 60.0
    wall: TubeWall
    modes: ModeThresholds = ModeThresholds()

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(**self.modes.model_dump())

    @property
    def lines(self) -> list[TubeLine]:
        return [TubeLine(tube.start, tube.end) for tube in self.tubes]


class Rig(Table):
    format: int = FORMAT
    name: str = ""
    simulation: Literal["php"] | None = None
    record_after_trip: Duration = 60.0
    devices: Annotated[dict[str, Device], Field(min_length=1)]
    channels: Annotated[dict[str, Channel], Field(min_length=1)]
    derived: dict[str, Derived] = {}
    outputs: dict[str, Output] = {}
    limits: list[Limit] = []
    steady: Steady = Steady()
    resistance: Resistance = Resistance()
    infrared: Infrared | None = None

    @property
    def signals(self) -> dict[str, Signal]:
        return {**self.channels, **self.derived}

    @property
    def camera(self) -> tuple[str, CameraDevice] | None:
        return next(((n, d) for n, d in self.devices.items() if isinstance(d, CameraDevice)), None)

    @property
    def heaters(self) -> list[str]:
        """The outputs that are a power."""
        return [n for n, o in self.outputs.items() if self.devices[o.device].kind == "supply"]

    def output_unit(self, output: str) -> str:
        return "W" if output in self.heaters else "°C"

    def with_role(self, role: Role) -> list[str]:
        return [name for name, signal in self.signals.items() if signal.role == role]

    def channels_on(self, device: str) -> dict[str, Channel]:
        return {name: each for name, each in self.channels.items() if each.device == device}

    def limited_by(self, limit: Limit) -> list[str]:
        by_role = self.with_role(limit.role) if limit.role else []
        return list(dict.fromkeys(by_role + limit.channels))
