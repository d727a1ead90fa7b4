"""The rig file's [loop] table: a loop heat pipe's calorimetry."""

from typing import TYPE_CHECKING

from .schema import RoleRule, Table

if TYPE_CHECKING:
    from .rig import Rig

ROLES: dict[str, RoleRule] = {}


class Loop(Table):
    pass


def check_loop(rig: "Rig") -> None:
    pass
