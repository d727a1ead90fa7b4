"""Makes the real devices that a rig file names."""

from ...drivers.protocols import Clock, Device
from ..rig.rig import Rig
from ..rig.schema import Problem


def check_rig_connects(rig: Rig) -> None:
    """Raises `Problem` if the file lacks what a connection needs. Touches no instrument."""
    raise Problem((), "this heatbench has no drivers for real instruments. Add --simulate")


def make_device(rig: Rig, name: str, clock: Clock) -> Device:
    """Not yet opened, but with its libraries loaded, so that opening it is quick."""
    raise NotImplementedError


def link_of(rig: Rig, name: str) -> str | None:
    """The same text in every rig that reaches this instrument. None if it cannot be shared."""
    return rig.devices[name].address or None
