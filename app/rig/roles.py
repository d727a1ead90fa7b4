"""What a channel can be to the analysis. Results and panels follow from the roles present."""

from . import loop, oscillation
from .schema import RoleRule
from .units import CELSIUS, PASCALS, WATT

ROLES = {
    "evaporator": RoleRule((CELSIUS,)),
    "condenser": RoleRule((CELSIUS,)),
    "ambient": RoleRule((CELSIUS,)),
    "evaporator-pressure": RoleRule(tuple(PASCALS), single=True),
    "condenser-pressure": RoleRule(tuple(PASCALS), single=True),
    "power": RoleRule((WATT,), single=True),
    **loop.ROLES,
    **oscillation.ROLES,
}
