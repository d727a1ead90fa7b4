"""The rig file's devices, and how a channel is wired to one."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from .schema import Positive, Problem, Table, require_known

if TYPE_CHECKING:
    from .rig import Rig

INPUTS = {"supply": ("voltage", "current"), "cooler": ("object", "sink", "object2", "sink2")}


class _Device(Table):
    driver: str | None = None
    address: str = ""
    options: dict[str, Any] = {}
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


class AnalogOutputDevice(_Device):
    kind: Literal["analog-output"]
    min_v: float = 0.0
    max_v: float = 10.0


class ManualDevice(_Device):
    kind: Literal["manual"]


class CameraDevice(_Device):
    kind: Literal["camera"]
    width_px: Annotated[int, Field(ge=8, le=4096)]
    height_px: Annotated[int, Field(ge=8, le=4096)]


Device = Annotated[
    ReaderDevice | SupplyDevice | CoolerDevice | AnalogOutputDevice | ManualDevice | CameraDevice,
    Field(discriminator="kind"),
]


class Wiring(Table):
    """The keys of a channel that its driver reads."""

    device: str
    input: str = ""
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None
    input_range_v: Positive | None = None
    grounding: Literal["differential", "rse", "nrse"] | None = None


def check_devices(rig: "Rig") -> None:
    for name, channel in rig.channels.items():
        place = ("channels", name)
        require_known((*place, "device"), "device", channel.device, rig.devices)
        kind = rig.devices[channel.device].kind
        if kind in ("camera", "analog-output"):
            raise Problem((*place, "device"), f'a device of the kind "{kind}" has no channels')
        if kind == "manual" and (first := next(iter(rig.channels_on(channel.device)))) != name:
            raise Problem((*place, "device"), f'a manual device has one channel, here "{first}"')
        if channel.thermocouple and (channel.input_range_v or channel.grounding):
            text = "input_range_v and grounding are for voltages, not for a thermocouple"
            raise Problem((*place, "thermocouple"), text)
        if kind in INPUTS:
            require_known((*place, "input"), f"{kind} input", channel.input, INPUTS[kind])
