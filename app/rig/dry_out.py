"""Whether a rig can watch for dry-out."""

from ...analysis.dry_out import DryOutThresholds
from .rig import Rig
from .schema import Problem


def detects_dry_out(rig: Rig) -> bool:
    """Whether detection is on, and the rig has the channels for it."""
    return rig.dry_out.detect and all(map(rig.with_role, ("evaporator", "power")))


def check_dry_out(rig: Rig) -> None:
    """Raises `Problem` for thresholds that nothing would use."""
    if (
        rig.dry_out.detect
        and rig.dry_out.thresholds != DryOutThresholds()
        and not detects_dry_out(rig)
    ):
        raise Problem(("dry_out",), 'this needs channels with the roles "evaporator" and "power"')
