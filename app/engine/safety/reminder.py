"""When to say again that something is still wrong."""

import math

_FIRST_S = 60.0
_MAX_S = 900.0


class Reminder:
    """Falls due after a minute, and then at intervals that double up to a quarter of an hour."""

    def __init__(self) -> None:
        self._due_s = math.inf
        self._interval_s = _FIRST_S

    def restart(self, now_s: float) -> None:
        self._interval_s = _FIRST_S
        self._due_s = now_s + _FIRST_S

    def due(self, now_s: float) -> bool:
        if now_s < self._due_s:
            return False
        self._interval_s = min(2 * self._interval_s, _MAX_S)
        self._due_s = now_s + self._interval_s
        return True
