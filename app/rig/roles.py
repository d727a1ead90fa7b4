"""What a channel can be to the analysis. Results and panels follow from the roles present."""

from typing import Annotated, NamedTuple

from .schema import OneOf
from .units import CELSIUS, KG_PER_S, PASCALS, WATT

CALORIMETER = ("coolant-flow", "coolant-in", "coolant-out")
ACCELERATIONS = ("acceleration", "acceleration-axial", "acceleration-tangential")


class RoleRule(NamedTuple):
    """The units that a role allows, and whether only one channel may have it."""

    units: tuple[str, ...]
    single: bool = False


ROLES = {
    "evaporator": RoleRule((CELSIUS,)),
    "condenser": RoleRule((CELSIUS,)),
    "ambient": RoleRule((CELSIUS,)),
    "evaporator-pressure": RoleRule(tuple(PASCALS), single=True),
    "condenser-pressure": RoleRule(tuple(PASCALS), single=True),
    "power": RoleRule((WATT,), single=True),
    **dict.fromkeys(
        ("vapour", "liquid", "chamber", "coolant-in", "coolant-out"),
        RoleRule((CELSIUS,), single=True),
    ),
    "chamber-power": RoleRule((WATT,), single=True),
    "coolant-flow": RoleRule(tuple(KG_PER_S), single=True),
    **dict.fromkeys(ACCELERATIONS, RoleRule(("g",), single=True)),
    "fluid": RoleRule((CELSIUS,)),
    "wall": RoleRule((CELSIUS,)),
}
Role = Annotated[str | None, OneOf(tuple(ROLES))]
