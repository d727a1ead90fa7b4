"""Tells people elsewhere of a trip, a dry-out, a prompt or the end, through Apprise.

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
from ...record.layout import Event

VARIABLE = "HEATBENCH_NOTIFY"
_KINDS = {
    "trip": ("TRIPPED", "failure"),
    "unsafe": ("NOT CONFIRMED SAFE", "failure"),
    "dry-out": ("dry-out", "warning"),
    "forecast": ("heading for a limit", "warning"),
    "prompt": ("the operator is needed", "warning"),
    "end": ("the run has ended", "info"),
}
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
    """Each address has a thread and a short queue, so a dead one holds up nothing else."""

    def __init__(self, addresses: Sequence[str], name: str, warn: Callable[[str], None]) -> None:
        self._name, self._warn = name, warn
        self._queues = [queue.Queue[Event | None](32) for _ in addresses]
        self._threads = [
            threading.Thread(target=self._send, args=(n, _service(address)), daemon=True)
            for n, address in enumerate(addresses)
        ]
        for thread in self._threads:
            thread.start()

    def hear(self, event: Event) -> None:
        if event.kind in _KINDS:
            self._offer(event)

    def close(self) -> None:
        self._offer(None)
        for thread in self._threads:
            thread.join(_LAST_WORDS_S / len(self._threads))

    def _offer(self, event: Event | None) -> None:
        for waiting in self._queues:
            with suppress(queue.Full):
                waiting.put_nowait(event)

    def _send(self, index: int, service: Any) -> None:
        while event := self._queues[index].get():
            title, urgency = _KINDS[event.kind]
            try:
                sent = service.notify(event.text, f"{self._name}: {title}", urgency, "text")
            except Exception:  # its text may hold the address
                sent = False
            if not sent:
                self._warn(f"A notification could not be sent to address {index + 1}")


def title_of(about: dict[str, Any]) -> str:
    return f"heatbench, {about['rig_name']}" + " (SIMULATED)" * about["simulated"]
