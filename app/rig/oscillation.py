"""The rig file's [oscillation] table: the analysis of thermocouple oscillations."""

from typing import TYPE_CHECKING

from .schema import RoleRule, Table

if TYPE_CHECKING:
    from .rig import Rig

ROLES: dict[str, RoleRule] = {}


class Oscillation(Table):
    pass


def check_oscillation(rig: "Rig") -> None:
    pass
