"""A run whose engine has gone without confirming the safe state."""

from collections.abc import Mapping
from datetime import UTC, datetime

from ...errors import RefusedError
from ...record.layout import Status
from ...record.reader import RunReader
from ...record.side_files import add_late_events
from ...results.events import Event, EventKind
from ...rig.rig import Rig
from ..stored import check_no_links, hand_set_watts, stored_rig
from . import safe_state
from .securing import SafeStateKeeper

_TRY_S = 8.0  # beyond the usual time, since the guard may have a device for a moment


def is_unconfirmed(run: RunReader) -> bool:
    """Whether the run has ended, and its bench is not known to be safe."""
    ended = run.status() is not Status.RUNNING
    return ended and safe_state.left_unconfirmed(run.about(), run.rig(), run.events())


def make_safe(run: RunReader, addresses: Mapping[str, str], *, off_by_hand: bool = False) -> str:
    """Returns what it has logged. Raises `RefusedError` for what it cannot confirm.

    `off_by_hand` is the operator's word for a heater that no instrument can speak for.
    """
    check_no_links(run.folder)
    rig = stored_rig(run, addresses)
    ended = any(event.kind == EventKind.END for event in safe_state.since_resume(run.events()))
    used = any(not action.startswith("make_safe") for _, _, action, _ in run.commands())
    extra_s = 0.0 if off_by_hand else _TRY_S
    securing = _secure(run, rig, heaters_only=ended and not used, extra_s=extra_s)
    left = dict.fromkeys(hand_set_watts(run, rig), safe_state.BY_HAND) | securing.unconfirmed
    if securing.in_other_hands:
        raise RefusedError(f"nothing was done: {next(iter(securing.unconfirmed.values()))}")
    if not left:
        kind = EventKind.SAFE
        text = "Outputs were made safe"
    elif off_by_hand and not securing.still_drawing:
        kind = EventKind.SAFE
        text = f"The operator has switched off by hand: {', '.join(left)}"
    else:
        kind = EventKind.UNSAFE
        text = safe_state.not_safe(left)
    time_s = _now_s(run)
    died = [] if ended else [Event(time_s, EventKind.END, "The engine died")]
    add_late_events(run.folder, [*died, Event(time_s, kind, text)])
    if kind == EventKind.UNSAFE:
        raise RefusedError(text)
    return text


def check_still_off(run: RunReader, addresses: Mapping[str, str]) -> str:
    """Switches the heaters of a run that ended safely off once more, and logs nothing.

    Raises `RefusedError` for what it cannot confirm.
    """
    rig = stored_rig(run, addresses)
    securing = _secure(run, rig, heaters_only=True)
    if securing.in_other_hands:
        return "Another run has its instruments now, and nothing was done"
    if securing.unconfirmed:
        raise RefusedError(safe_state.not_safe(securing.unconfirmed))
    unseen = [n for n in rig.heaters if rig.by_hand(n) and not safe_state.meter_of(rig, n)]
    return (
        f"See for yourself that this is off: {', '.join(unseen)}"
        if unseen
        else "Its heaters are off"
    )


def _secure(
    run: RunReader, rig: Rig, *, heaters_only: bool, extra_s: float = 0.0
) -> SafeStateKeeper:
    """Tries for the usual time, and `extra_s` more. What is left is in its `unconfirmed`."""
    securing = SafeStateKeeper(rig, "heatbench stop", read_hand_set=True)
    securing.start(run.about().get("identities", {}), heaters_only=heaters_only)
    securing.wait(securing.usual_s + extra_s)
    securing.stop()
    return securing


def _now_s(run: RunReader) -> float:
    began = datetime.fromisoformat(run.about()["started_utc"])
    by_wall_clock_s = (datetime.now(UTC) - began).total_seconds()
    return max([by_wall_clock_s, run.duration_s(), *(event.time_s for event in run.events())])
