"""What a rig has of a loop heat pipe and its bench."""

from ...analysis.calorimetry import specific_heat
from .rig import Rig
from .roles import CALORIMETER
from .schema import Problem
from .tables.loop import LoopSettings
from .units import CELSIUS


def has_calorimeter(rig: Rig) -> bool:
    """Whether the heat that the coolant takes away is measured."""
    return bool(rig.loop and rig.loop.coolant)


def round_the_loop(rig: Rig) -> dict[str, float]:
    """The temperatures that have a position, in the order in which the fluid passes them."""
    placed = {
        name: signal.position_m
        for name, signal in rig.signals.items()
        if signal.unit == CELSIUS and signal.position_m is not None
    }
    return dict(sorted(placed.items(), key=lambda item: item[1]))


def check_loop(rig: Rig) -> None:
    """Raises `Problem` if [loop] and the channels' roles do not fit together."""
    loop = rig.loop or LoopSettings()
    flow = rig.with_role("coolant-flow")
    if flow and not loop.coolant:
        raise Problem(
            ("loop", "coolant", "specific_heat_j_per_kg_k"),
            f'the coolant flow "{flow[0]}" needs this to give the heat out. Water has 4180',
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
