"""The heaters: each compares the power that is asked of it with what is measured."""

from ...rig.rig import Rig
from ..journal import Journal
from ..output_link import OutputLink
from ..streams import Streams
from .driven import DrivenHeater
from .hand_set import HandSetHeater
from .heater import Heater

__all__ = ["HandSetHeater", "Heater", "make_heaters"]


def make_heaters(
    rig: Rig, links: dict[str, OutputLink], streams: Streams, journal: Journal
) -> dict[str, Heater]:
    """The rig's heaters by name, each knowing which others share its meter."""
    heaters: dict[str, Heater] = {}
    for name in rig.heaters:
        kind = HandSetHeater if rig.by_hand(name) else DrivenHeater
        heaters[name] = kind(rig, links[name], streams, journal)
    for name, heater in heaters.items():
        if meter := rig.outputs[name].measured:
            heater.sharing = [h for n, h in heaters.items() if rig.outputs[n].measured == meter]
    return heaters
