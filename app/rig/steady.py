"""The rig file's [steady] table."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from .schema import Duration, Positive, Problem, Table, require_known
from .units import CELSIUS

if TYPE_CHECKING:
    from .rig import Rig


class Steady(Table):
    watch: list[str] = []
    threshold_k_per_min: Positive = 0.01
    window: Annotated[Duration, Field(ge=10)] = 900.0


def check_steady(rig: "Rig") -> None:
    for name in rig.steady.watch:
        require_known(("steady", "watch"), "channel", name, rig.signals)
        if rig.signals[name].unit not in (CELSIUS, "K"):
            raise Problem(("steady", "watch"), f'"{name}" is not in °C or K')
