"""The rig file's devices."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ..schema import Positive, TomlTable, setting

_KIND = setting("Kind", "What the device does, which decides its other keys.")
_Pixels = Annotated[int, Field(ge=8, le=4096)]


class _Device(TomlTable):
    driver: str | None = setting("Driver", "A manual device needs none, nor does simulation.", None)
    address: str = setting(
        "Address", "COM3, /dev/ttyUSB0 or HOST:PORT; for SCPI also GPIB0::9::INSTR or the like.", ""
    )
    options: dict[str, Any] = setting("Options", "The driver's own settings.", {})
    rate_hz: Annotated[float, Field(gt=0, le=100_000)] = setting(
        "Rate (Hz)", "Readings a second: 10 at most, except for NI and the camera."
    )
    gap_s: Positive | None = setting(
        "Gap (s)", "Readings further apart have a gap between them. If empty, 2.5 periods.", None
    )

    @property
    def longest_step_s(self) -> float:
        """Two readings further apart than this have a gap between them."""
        return self.gap_s or 2.5 / self.rate_hz


class ReaderDevice(_Device):
    """An instrument that only measures."""

    kind: Annotated[Literal["reader"], _KIND]


class SupplyDevice(_Device):
    """A power supply for a heater."""

    kind: Annotated[Literal["supply"], _KIND]
    max_v: Positive = setting("Max voltage (V)", "The highest voltage that it may give.")
    max_a: Positive = setting("Max current (A)", "The supply's current limit.")


class CoolerDevice(_Device):
    """A temperature controller."""

    kind: Annotated[Literal["cooler"], _KIND]


class AnalogOutputDevice(_Device):
    """A source of control voltages."""

    kind: Annotated[Literal["analog-output"], _KIND]
    min_v: float = setting("Min voltage (V)", "The low end of the output's range.", 0.0)
    max_v: float = setting("Max voltage (V)", "The high end of the output's range.", 10.0)


class ManualDevice(_Device):
    """Whatever the operator sets and reads."""

    kind: Annotated[Literal["manual"], _KIND]


class CameraDevice(_Device):
    """An infrared camera."""

    kind: Annotated[Literal["camera"], _KIND]
    width_px: _Pixels = setting("Width (px)", "Of the part of the image that is kept.")
    height_px: _Pixels = setting("Height (px)", "Of the part of the image that is kept.")


Device = Annotated[
    ReaderDevice | SupplyDevice | CoolerDevice | AnalogOutputDevice | ManualDevice | CameraDevice,
    Field(discriminator="kind"),
]
