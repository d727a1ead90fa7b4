"""The working fluid's channel, and where its pressure is measured."""

from .rig import Rig
from .schema import Problem, require_known
from .units import CELSIUS, PASCALS


def bore_m(rig: Rig) -> float | None:
    """The channel's inner diameter, from whichever table gives it."""
    tables = (
        rig.fluid,
        rig.oscillation and rig.oscillation.tube,
        rig.infrared and rig.infrared.wall,
    )
    return next(filter(None, (table.inner_diameter_m for table in tables if table)), None)


def pressure_points(rig: Rig) -> dict[str, list[str]]:
    """Each absolute pressure, with the temperatures that its subcooling is taken from."""
    if rig.fluid is None:
        return {}
    ends = ("evaporator", "condenser")
    by_role = {n: rig.with_role(end) for end in ends for n in rig.with_role(f"{end}-pressure")}
    return by_role | rig.fluid.pressures


def check_fluid(rig: Rig) -> None:
    """The fluid's name is not checked here, since that takes CoolProp."""
    for pressure, temperatures in rig.fluid.pressures.items() if rig.fluid else ():
        place = ("fluid", "pressures", pressure)
        for name, units in ((pressure, PASCALS), *((each, [CELSIUS]) for each in temperatures)):
            require_known(place, "channel", name, rig.signals)
            if rig.signals[name].unit not in units:
                raise Problem(place, f'"{name}" is not in {" or ".join(units)}')
