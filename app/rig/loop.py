"""The rig file's [loop] table, and the roles of a loop heat pipe and its bench."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from ...analysis.calorimetry import specific_heat
from .schema import NotNegative, Positive, Problem, RoleRule, Table
from .units import CELSIUS, WATT

if TYPE_CHECKING:
    from .rig import Rig

KG_PER_S = {"kg/s": 1.0, "g/s": 1e-3, "kg/min": 1 / 60, "kg/h": 1 / 3600}
CALORIMETER = ("coolant-flow", "coolant-in", "coolant-out")
ACCELERATIONS = ("acceleration", "acceleration-axial", "acceleration-tangential")

ROLES = {
    **dict.fromkeys(
        ("vapour", "liquid", "chamber", "coolant-in", "coolant-out"),
        RoleRule((CELSIUS,), single=True),
    ),
    "chamber-power": RoleRule((WATT,), single=True),
    "coolant-flow": RoleRule(tuple(KG_PER_S), single=True),
    **dict.fromkeys(ACCELERATIONS, RoleRule(("g",), single=True)),
}


class Coolant(Table):
    specific_heat_j_per_kg_k: Annotated[list[float], Field(min_length=1, max_length=5)]
    uncertainty_percent: NotNegative = 0.0


class Evaporator(Table):
    diameter_m: Positive
    length_m: Positive
    uncertainty_m: NotNegative = 0.0


class Chamber(Table):
    diameter_m: Positive
    length_m: Positive
    emissivity: Annotated[float, Field(ge=0, le=1)]


class Loop(Table):
    coolant: Coolant | None = None
    evaporator: Evaporator | None = None
    chamber: Chamber | None = None
    subcooled_k: Positive = 2.0
    reversal_k: Positive = 2.0


def has_calorimeter(rig: "Rig") -> bool:
    return bool(rig.loop and rig.loop.coolant)


def round_the_loop(rig: "Rig") -> dict[str, float]:
    """The temperatures that have a position, in the order in which the fluid passes them."""
    placed = {
        name: signal.position_m
        for name, signal in rig.signals.items()
        if signal.unit == CELSIUS and signal.position_m is not None
    }
    return dict(sorted(placed.items(), key=lambda item: item[1]))


def check_loop(rig: "Rig") -> None:
    loop = rig.loop or Loop()
    if (flow := rig.with_role("coolant-flow")) and not loop.coolant:
        raise Problem(
            ("channels" if flow[0] in rig.channels else "derived", flow[0], "role"),
            "a calorimeter needs [loop.coolant], with specific_heat_j_per_kg_k = [4180] for water",
        )
    for key, table, roles in (
        ("coolant", loop.coolant, CALORIMETER),
        ("evaporator", loop.evaporator, ("evaporator", "vapour", *CALORIMETER)),
        ("chamber", loop.chamber, ("chamber",)),
    ):
        if table and (missing := next((r for r in roles if not rig.with_role(r)), None)):
            raise Problem(("loop", key), f'this needs a channel with the role "{missing}"')
    if loop.coolant:
        at_20_c = specific_heat(loop.coolant.specific_heat_j_per_kg_k, 20.0)
        if not 100 <= at_20_c <= 20_000:
            raise Problem(
                ("loop", "coolant", "specific_heat_j_per_kg_k"),
                f"this gives {at_20_c:g} J/(kg K) at 20 °C, where water has 4180. "
                "Write a polynomial in °C, with its constant term first",
            )
