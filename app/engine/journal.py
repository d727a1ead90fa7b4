"""The event log, as the engine's parts write to it."""

import math
from collections.abc import Callable

from ..record.layout import Event
from ..record.recorder import Recorder
from .clock import RunClock

_QUIET_S = 600.0


class Journal:
    def __init__(self, recorder: Recorder, clock: RunClock) -> None:
        self.recorder, self._clock = recorder, clock
        self.listeners: list[Callable[[Event], None]] = []
        self._last_said_s: dict[str, float] = {}

    def log(self, kind: str, text: str, time_s: float | None = None) -> None:
        event = Event(self._clock.now() if time_s is None else time_s, kind, text)
        self.recorder.event(event)
        for listener in self.listeners:
            listener(event)

    def log_rarely(self, topic: str, kind: str, text: str, time_s: float | None = None) -> bool:
        """Once in ten minutes for each topic, so that a flickering fault cannot bury the log."""
        now_s = self._clock.now()
        if due := now_s - self._last_said_s.get(topic, -math.inf) >= _QUIET_S:
            self._last_said_s[topic] = now_s
            self.log(kind, text, time_s)
        return due
