"""The rig file's [dry_out] table: when the evaporator counts as dry."""

from typing import TYPE_CHECKING

from ...analysis.dry_out import DryOutThresholds
from .schema import NotNegative, Positive, Problem, Table

if TYPE_CHECKING:
    from .rig import Rig


class DryOut(Table):
    detect: bool = True
    excess_k: Positive = DryOutThresholds.excess_k
    excess_percent: NotNegative = DryOutThresholds.excess_percent
    runaway_k: Positive = DryOutThresholds.runaway_k
    runaway_k_per_min: NotNegative = DryOutThresholds.runaway_k_per_min

    @property
    def thresholds(self) -> DryOutThresholds:
        return DryOutThresholds(**self.model_dump(exclude={"detect"}))


def detects_dry_out(rig: "Rig") -> bool:
    return rig.dry_out.detect and all(map(rig.with_role, ("evaporator", "power")))


def check_dry_out(rig: "Rig") -> None:
    if (
        rig.dry_out.detect
        and rig.dry_out.thresholds != DryOutThresholds()
        and not detects_dry_out(rig)
    ):
        raise Problem(("dry_out",), 'this needs channels with the roles "evaporator" and "power"')
