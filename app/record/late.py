"""Events that could not go into the database: the guard's, and the last ones on a failed disk."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from .layout import LATE_EVENTS, Event


def add_late_events(folder: Path, events: Iterable[Event]) -> None:
    """The last resort, so it has nobody to report its own failure to."""
    with suppress(OSError), (folder / LATE_EVENTS).open("a", encoding="utf-8") as file:
        file.writelines(json.dumps(event._asdict()) + "\n" for event in events)
        file.flush()
        os.fsync(file.fileno())


def late_events(folder: Path) -> list[Event]:
    events = []
    with suppress(OSError):
        for line in (folder / LATE_EVENTS).read_bytes().splitlines():
            with suppress(ValueError, TypeError, LookupError):  # a line that was cut off
                fields = json.loads(line)
                events.append(
                    Event(float(fields["time_s"]), str(fields["kind"]), str(fields["text"]))
                )
    return events
