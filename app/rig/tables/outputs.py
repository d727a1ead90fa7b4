"""The rig file's outputs and thermostats: what a plan can set."""

import math
from typing import Annotated

import numpy as np

from ..formula import Formula
from ..schema import CHANNEL, DEVICE, OUTPUT, Period, Positive, Setpoints, TomlTable, setting
from ..units import Unit

HEADROOM = 1.15  # in volts, for a heater whose resistance is above its nominal value


class Thermostat(TomlTable):
    """Holds a channel at a temperature by setting a heater's power."""

    heater: Annotated[str, OUTPUT] = setting("Heater", "The output whose power it sets.")
    measured: Annotated[str, CHANNEL] = setting("Measured by", "The channel that it holds.")
    min: float = setting("Minimum (°C)", "A lower set-point is refused.")
    max: float = setting("Maximum (°C)", "A higher set-point is refused.")
    gain_w_per_k: Positive = setting("Gain (W/K)", "The power for each kelvin of error.")
    integral: Period = setting("Integral time", "A shorter one removes an offset sooner.", 300.0)


class Output(TomlTable):
    """Something that a device sets, and its safe state."""

    device: Annotated[str, DEVICE] = setting("Device", "The device that sets it.")
    terminal: str = setting("Terminal", "An analog output's channel, or a cooler's.", "")
    unit: Unit | None = setting(
        "Unit", "Supplies and heaters are in W, coolers in °C. Every output in W is a heater.", None
    )
    min: float = setting("Minimum", "A lower demand is refused, never clipped.", 0.0)
    max: float = setting("Maximum", "A higher demand is refused, never clipped.")
    measured: Annotated[str | None, CHANNEL] = setting(
        "Measured by", "The channel that measures it, such as a heater's power.", None
    )
    heater_ohm: Positive | None = setting("Heater (Ω)", "The heater's nominal resistance.", None)
    control_v: str | None = setting(
        "Control voltage (V)",
        "What an analog output sends: a formula of volts for a heater, such as volts / 15, "
        "or else of setpoint.",
        None,
    )
    safe: float | None = setting(
        "Safe value",
        "Its value in the safe state. If empty it goes off, as heaters always do.",
        None,
    )
    needs: Setpoints = setting(
        "Needs", "Outputs that must be at least this high while it is on: acceleration = 0.1.", {}
    )
    simulated: str | None = setting(
        "Simulated as", "The simulated part that it drives, if not the heater or the cooler.", None
    )

    def control_volts(self, values: np.ndarray) -> np.ndarray:
        """What an analog output sends, for a heater's volts or for any other output's value."""
        name = "volts" if self.heater_ohm else "setpoint"
        return Formula(self.control_v or name)({name: values})

    @property
    def span(self) -> tuple[float, float]:
        """The range of what `control_volts` is given."""
        if self.heater_ohm:
            return 0.0, HEADROOM * math.sqrt(self.max * self.heater_ohm)
        return self.min, self.max
