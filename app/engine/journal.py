"""The event log, as the engine's parts write to it."""

import logging
import math
from collections.abc import Callable

from ..record.recorder import Recorder
from ..results.events import Event, EventKind
from .clock import RunClock

_log = logging.getLogger(__name__)
_QUIET_S = 600.0


class Journal:
    """Stamps events with the time, records them, and tells its listeners."""

    def __init__(self, recorder: Recorder, clock: RunClock) -> None:
        self.recorder = recorder
        self._clock = clock
        self.listeners: list[Callable[[Event], None]] = []
        self._last_said_s: dict[str, float] = {}

    def log(self, kind: EventKind, text: str, time_s: float | None = None) -> None:
        event = Event(self._clock.now() if time_s is None else time_s, kind, text)
        self.recorder.event(event)
        for listener in self.listeners:
            listener(event)

    def log_rarely(
        self, topic: str, kind: EventKind, text: str, time_s: float | None = None
    ) -> bool:
        """Once in ten minutes for each topic, so that a flickering fault cannot bury the log."""
        now_s = self._clock.now()
        if due := now_s - self._last_said_s.get(topic, -math.inf) >= _QUIET_S:
            self._last_said_s[topic] = now_s
            self.log(kind, text, time_s)
        return due

    def analysis_failed(self, error: BaseException) -> str:
        """A fault in an analysis costs its figures, never the run. Returns it in words."""
        text = f"An analysis failed: {error!r}"
        if self.log_rarely("analysis", EventKind.WARNING, text):
            _log.error("an analysis failed", exc_info=error)
        return text
