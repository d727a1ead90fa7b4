"""Tells people elsewhere of a trip, an alarm, a dry-out, a prompt or the end, through Apprise.

Its addresses hold passwords and tokens. So they live in a file of their own or in the
environment, never in the rig, and no message here ever quotes one.
"""

import logging
import os
import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...files import read_text
from ...results.events import SAFE_OR_NOT, Event, EventKind
from ...results.words import clock_time

VARIABLE = "HEATBENCH_NOTIFY"
_KINDS = {
    EventKind.TRIP: ("TRIPPED", "failure"),
    EventKind.UNSAFE: ("NOT CONFIRMED SAFE", "failure"),
    EventKind.SAFE: ("safe now", "success"),
    EventKind.ALARM: ("ALARM", "failure"),
    EventKind.DRY_OUT: ("dry-out", "warning"),
    EventKind.FORECAST: ("heading for a limit", "warning"),
    EventKind.PROMPT: ("the operator is needed", "warning"),
    EventKind.END: ("the run has ended", "info"),
}
_SENT_UNTIL_DELIVERED = (EventKind.TRIP, EventKind.ALARM, EventKind.DRY_OUT, *SAFE_OR_NOT)
_RETRY_S = (5.0, 60.0)  # at first, and at most
_MAX_WAITING = 32
_LAST_WORDS_S = 10.0


def read_addresses(file: Path | None) -> list[str]:
    """One a line in `file`, and any in the environment. Raises `InputError` for a bad one."""
    found = [(VARIABLE, each) for each in os.environ.get(VARIABLE, "").split()]
    lines = read_text(file, max_bytes=100_000).splitlines() if file else []
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line and not line.startswith("#"):
            found.append((f"{file}, line {number}", line))
    for place, address in found:
        if not len(_service(address)):
            raise InputError(f"{place}: this is not an address that Apprise knows")
    return [address for _, address in found]


def _service(address: str) -> Any:
    import apprise

    logging.getLogger("apprise").disabled = True  # its messages quote the address
    service = apprise.Apprise()
    service.add(address)
    return service


class Notifier:
    """Sends events to each address. An alarm is sent again until one address has taken it.

    Each address has a thread and a short queue, so a dead one holds up nothing else.
    """

    def __init__(self, addresses: Sequence[str], name: str, warn: Callable[[str], None]) -> None:
        self.undelivered: tuple[Event, ...] = ()  # replaced whole
        self.end_is_alarm = False
        self.was_unsafe = False  # only then is "safe" news
        self._name = name
        self._warn = warn
        self._lock = threading.Lock()
        self._queues = [queue.Queue[Event | None](_MAX_WAITING) for _ in addresses]
        self._threads = [
            threading.Thread(target=self._serve, args=(n, _service(address)), daemon=True)
            for n, address in enumerate(addresses)
        ]
        for thread in self._threads:
            thread.start()

    def hear(self, event: Event) -> None:
        if event.kind not in _KINDS or not self._queues:
            return
        if event.kind in SAFE_OR_NOT:
            is_news = self.was_unsafe or event.kind == EventKind.UNSAFE
            self.was_unsafe = event.kind == EventKind.UNSAFE
            if not is_news:
                return
        if event.kind in _SENT_UNTIL_DELIVERED or (
            event.kind == EventKind.END and self.end_is_alarm
        ):
            with self._lock:
                # Only the newest word on the safe state still holds.
                outdated = SAFE_OR_NOT if event.kind in SAFE_OR_NOT else ()
                kept = [each for each in self.undelivered if each.kind not in outdated]
                self.undelivered = (*kept[: _MAX_WAITING - 1], event)
        self._offer(event)

    def close(self) -> None:
        self._offer(None)
        for thread in self._threads:
            thread.join(_LAST_WORDS_S / len(self._threads))

    def _offer(self, event: Event | None) -> None:
        for waiting in self._queues:
            with suppress(queue.Full):
                waiting.put_nowait(event)

    def _serve(self, index: int, service: Any) -> None:
        retry_s = _RETRY_S[0]
        while True:
            try:
                event = self._queues[index].get(timeout=retry_s)
            except queue.Empty:
                sent = all(self._send(service, each, late=True) for each in self.undelivered)
                retry_s = _RETRY_S[0] if sent else min(2 * retry_s, _RETRY_S[1])
                continue
            if event is None:
                return
            if not self._send(service, event, late=False):
                again = ". It will be sent again" if event in self.undelivered else ""
                self._warn(f"A notification could not be sent to address {index + 1}{again}")

    def _send(self, service: Any, event: Event, *, late: bool) -> bool:
        title, urgency = _KINDS[event.kind]
        text = event.text
        if late:
            text += f" (at {clock_time(event.time_s)} of the run; it could not be sent then)"
        try:
            sent = bool(service.notify(text, f"{self._name}: {title}", urgency, "text"))
        except Exception:  # its text may hold the address
            return False
        if sent:
            with self._lock:
                self.undelivered = tuple(each for each in self.undelivered if each != event)
        return sent


def title_of(about: dict[str, Any]) -> str:
    """How a run is named in its notifications."""
    return f"heatbench, {about['rig_name']}" + (" (SIMULATED)" if about["simulated"] else "")
