"""Whether a rig can watch for dry-out."""

from ...analysis.dry_out import DryOutThresholds
from .rig import Rig
from .schema import Problem


def detects_dry_out(rig: Rig) -> bool:
    return rig.dry_out.detect and all(map(rig.with_role, ("evaporator", "power")))


def check_dry_out(rig: Rig) -> None:
    if (
        rig.dry_out.detect
        and rig.dry_out.thresholds != DryOutThresholds()
        and not detects_dry_out(rig)
    ):
        raise Problem(("dry_out",), 'this needs channels with the roles "evaporator" and "power"')
