"""Checks the [steady] table against the channels."""

from ...analysis.steady import METHODS
from .rig import Rig
from .schema import Problem, require_known
from .units import CELSIUS


def check_steady(rig: Rig) -> None:
    """Raises `Problem` for an unknown method, or a channel that cannot be watched."""
    require_known(("steady", "method"), "method", rig.steady.method, METHODS)
    for number, name in enumerate(rig.steady.watch):
        require_known(("steady", "watch"), "channel", name, rig.signals)
        if rig.signals[name].unit not in (CELSIUS, "K"):
            raise Problem(("steady", "watch"), f'"{name}" is not in °C or K')
        if name in rig.steady.watch[:number]:
            raise Problem(("steady", "watch"), f'"{name}" is named twice')
