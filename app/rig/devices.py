"""Checks how channels are wired to devices."""

from .rig import Rig
from .schema import Problem, require_known

INPUTS = {"supply": ("voltage", "current"), "cooler": ("object", "sink", "object2", "sink2")}


def check_devices(rig: Rig) -> None:
    """Raises `Problem` for a channel that its device cannot have."""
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
