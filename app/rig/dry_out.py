"""The rig file's [dry_out] table: when the evaporator counts as dry."""

from typing import TYPE_CHECKING

from .schema import Table

if TYPE_CHECKING:
    from .rig import Rig


class DryOut(Table):
    pass


def check_dry_out(rig: "Rig") -> None:
    pass
