"""The rig file's channels, measured and derived."""

from typing import Annotated, Literal

from pydantic import Field

from ..roles import Role
from ..schema import DEVICE, FORMULA, NotNegative, Pair, Positive, TomlTable, setting
from ..units import PASCALS, Unit


class Wiring(TomlTable):
    """The keys of a channel that its driver reads."""

    device: Annotated[str, DEVICE] = setting("Device", "The device that reads it.")
    input: str = setting("Input", "Where it is wired, as the driver spells it.", "")
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = setting(
        "Type", "Of thermocouple. It then reads °C; with none, volts. NI, Keysight and VXI.", None
    )
    input_range_v: Positive | None = setting(
        "Input range (V)", "Full scale. If empty, 10 on NI and automatic on Keysight and VXI.", None
    )
    grounding: Literal["differential", "rse", "nrse"] | None = setting(
        "Grounding", "How a voltage input is referenced. NI only.", None
    )


class Signal(TomlTable):
    """What measured and derived channels have in common."""

    unit: Unit = setting("Unit", f"Any text. °C (or C), W, {', '.join(PASCALS)} are understood.")
    role: Role = setting("Role", "What it measures. Results and panels follow from that.", None)
    uncertainty: NotNegative | None = setting(
        "Uncertainty", "The fixed error at 95 %, in the channel's unit.", None
    )
    uncertainty_percent: NotNegative | None = setting(
        "Uncertainty (%)", "The fixed error at 95 %, as a share of the reading. The two add.", None
    )
    position_m: float | None = setting("Position (m)", "Where along the pipe it sits.", None)

    @property
    def states_uncertainty(self) -> bool:
        """Whether either kind of uncertainty is given."""
        return self.uncertainty is not None or self.uncertainty_percent is not None

    def uncertainty_at(self, value: float) -> float:
        """A fixed part plus a share of the reading, as data sheets give it."""
        return (self.uncertainty or 0.0) + (self.uncertainty_percent or 0.0) * abs(value) / 100


class Channel(Signal, Wiring):
    """A measured channel."""

    calibration: Annotated[list[float], Field(min_length=2, max_length=10)] = setting(
        "Scale",
        "A polynomial of the raw reading, constant term first: 0, 10 makes 5 V read 50. "
        "The raw reading is what is stored.",
        [0.0, 1.0],
    )
    range: Pair | None = setting(
        "Range", "Low, high. A reading outside it is flagged and counts as missing.", None
    )
    simulated: str | None = setting(
        "Simulated as", "The simulated quantity, where role and input do not say.", None
    )


class Derived(Signal):
    """A channel that is worked out from others."""

    formula: Annotated[str, FORMULA] = setting(
        "Formula",
        "Channels, numbers, + - * / **, mean, min, max, abs, sqrt, exp and log. "
        "Quote a name with spaces: 'T 1' - T2.",
    )
