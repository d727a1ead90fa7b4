"""What a run was, what its reader should beware of, and what happened in it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import PureWindowsPath

from ..record.contents import RunSnapshot
from ..record.layout import Status
from ..results.events import ALARMS, ROUTINE, Event, EventKind
from ..results.step import sensor_errors_note
from ..results.words import clock_time
from .blocks import Cautions, Facts, Shaded, Table, table_of

_ALWAYS_LISTED = (EventKind.TRIP, EventKind.UNSAFE)
_IN_ONE_RUN_ONLY = (EventKind.START, EventKind.END, EventKind.SAFE, *ROUTINE)
_MAX_ROWS = 300
_MAX_LISTED = 12
_MAX_OTHER_ALARMS = 5
_ENDINGS = {
    Status.RUNNING: "The run was still going when this report was made.",
    Status.STOPPED: "The run was stopped before its end.",
    Status.TRIPPED: "The run was ended by a trip.",
    Status.INTERRUPTED: "The run was interrupted: the program or the computer stopped.",
}


def date_text(date: datetime | None) -> str:
    """A date with its time zone, for people."""
    if date is None:
        return ""
    return f"{date:%Y-%m-%d %H:%M} {date.tzname() or 'by the clock of the log'}"


def file_name(path: str) -> str:
    """A run may be read on another system than the one that wrote it."""
    return PureWindowsPath(path).name


def facts(run: RunSnapshot) -> Facts:
    """Who ran what, and when."""
    about = run.about
    origin = run.about.get("origin") or {}
    again = f"run {file_name(origin['run'])}" if origin else ""
    again += f", with {file_name(origin['rig'])}" if origin.get("rig") else ""
    pairs = [
        ("Run", run.name),
        ("Rig", about.get("rig_name", "")),
        ("Started", date_text(run.origin)),
        ("Length", f"{clock_time(run.duration_s)} (h:min:s)"),
        ("Status", str(run.status)),
        ("Readings", f"{run.reader.samples():,}"),
        ("Worked out again from", again),
        ("Log", "" if origin else ", ".join(map(file_name, about.get("replayed", [])))),
        *((key[:1].upper() + key[1:], text) for key, text in about.get("details", {}).items()),
        ("Recorded by", about["software"]),
    ]
    return Facts([(name, str(text)) for name, text in pairs if text])


def cautions(run: RunSnapshot) -> Cautions | None:
    """The run's alarms, and the cautions of its steps."""
    return Cautions(lines) if (lines := list(_cautions(run))) else None


def _cautions(run: RunSnapshot) -> Iterator[str]:
    if run.status in _ENDINGS:
        yield _ENDINGS[run.status]
    yield from _alarm_lines(run.events)
    if not run.steps:
        yield "No step was finished, so there are no results."
    numbers: dict[str, list[str]] = {}
    for step in run.steps:
        for caution in step.cautions:
            numbers.setdefault(caution["text"], []).append(str(step.number))
    for text, which in numbers.items():
        yield f"{'Steps' if which[1:] else 'Step'} {_listed(which)}: {text}."
    missing = [role for role in ("evaporator", "condenser", "power") if not run.rig.with_role(role)]
    if missing and all(step.resistance_k_per_w is None for step in run.steps):
        yield f"There is no resistance, because no channel is the {' or the '.join(missing)}."
    if note := sensor_errors_note(run.steps):
        yield note
    if run.gaps:
        count = f"{len(run.gaps)} gaps" if run.gaps[1:] else "1 gap"
        yield f"The readings have {count}. Nothing was filled in."


def _alarm_lines(events: Sequence[Event]) -> Iterator[str]:
    """Every trip and unconfirmed state, the first of the other alarms, and a count of the rest."""
    others = 0
    left_out: Counter[str] = Counter()
    for repeats in _fold_repeats(events):
        kind = repeats[0].kind
        if kind not in ALARMS:
            continue
        if kind not in _ALWAYS_LISTED:
            others += 1
        if kind in _ALWAYS_LISTED or others <= _MAX_OTHER_ALARMS:
            event = _as_one(repeats)
            yield f"At {clock_time(event.time_s)}, {kind}: {event.text}"
        else:
            left_out[kind] += len(repeats)
    if left_out:
        counts = ", ".join(f"{count} × {kind}" for kind, count in left_out.items())
        yield f"More alarms are listed under the events: {counts}."


def _fold_repeats(events: Sequence[Event]) -> list[list[Event]]:
    """Each event with its reminders. Once the outputs were safe, the same words are a new alarm."""
    groups: list[list[Event]] = []
    standing: dict[tuple[str, str], list[Event]] = {}
    for event in events:
        if event.kind in (EventKind.SAFE, EventKind.RESUME):
            standing.clear()
        if (event.kind, event.text) in standing:
            standing[event.kind, event.text].append(event)
            continue
        groups.append([event])
        if event.kind in (EventKind.UNSAFE, EventKind.ALARM):
            standing[event.kind, event.text] = groups[-1]
    return groups


def _as_one(repeats: Sequence[Event]) -> Event:
    first = repeats[0]
    if len(repeats) == 1:
        return first
    span = f"{len(repeats)} times, until {clock_time(repeats[-1].time_s)}"
    return first._replace(text=f"{first.text} ({span})")


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MAX_LISTED
    return ", ".join(names[:_MAX_LISTED]) + (f" and {more} more" if more > 0 else "")


def events(run: RunSnapshot, *, routine: bool = True) -> Table | None:
    """A long log loses its routine lines first, and never a note or an alarm."""
    hidden = [EventKind.GAP, *(() if routine else _IN_ONE_RUN_ONLY)]  # gaps have a table
    folded = map(_as_one, _fold_repeats(run.events))
    shown = [event for event in folded if event.kind not in hidden]
    wanted = len(shown)
    if len(shown) > _MAX_ROWS:
        shown = [event for event in shown if event.kind not in ROUTINE]
    shown = [e for n, e in enumerate(shown) if n < _MAX_ROWS or e.kind in (*ALARMS, EventKind.NOTE)]
    rows = [_event_row(event) for event in sorted(shown, key=lambda event: event.time_s)]
    caption = "Events and the operator's notes."
    note = _left_out(wanted - len(rows))
    return Table(caption, ["Time", "Kind", "Text"], rows, [1, 2], note) if rows else None


def _event_row(event: Event) -> list[str | Shaded]:
    style = "alarm" if event.kind in ALARMS else "remark" if event.kind == EventKind.NOTE else ""
    return [clock_time(event.time_s), Shaded(event.kind, style), Shaded(event.text, style)]


def gaps(run: RunSnapshot) -> Table | None:
    """The table of missing readings."""
    columns = {
        "From": lambda gap: clock_time(gap["start_s"]),
        "Length (s)": lambda gap: f"{(gap['end_s'] or run.duration_s) - gap['start_s']:.1f}",
        "Source": lambda gap: gap["source"],
        "Cause": lambda gap: gap["cause"],
    }
    note = _left_out(len(run.gaps) - 50)
    return table_of("Gaps in the readings.", run.gaps[:50], columns, ("Source", "Cause"), note)


def _left_out(count: int) -> str:
    return f"{count} more are left out here. An export to Excel has them all." if count > 0 else ""
