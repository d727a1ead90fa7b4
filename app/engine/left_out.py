"""The times during which a sensor read something, but not the pipe."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

_CAUSE = "left out: "  # how the run's list of gaps tells these from readings that never came


class LeftOutSpan(NamedTuple):
    """One sensor's time out of use. `end_s` is infinite while it lasts."""

    channel: str
    start_s: float
    end_s: float
    fault: str

    def as_gap(self) -> tuple[str, float, float | None, str]:
        """What the recorder stores."""
        end_s = self.end_s if math.isfinite(self.end_s) else None
        return self.channel, self.start_s, end_s, _CAUSE + self.fault


def recorded_spells(gaps: Iterable[Mapping[str, Any]]) -> list[LeftOutSpan]:
    """From the gaps of a stored run."""
    return [
        LeftOutSpan(
            gap["source"], gap["start_s"], gap["end_s"] or math.inf, gap["cause"][len(_CAUSE) :]
        )
        for gap in gaps
        if gap["cause"].startswith(_CAUSE)
    ]


class LeftOut:
    """Written by the engine's thread and read by any, so its collections are replaced whole."""

    def __init__(self) -> None:
        self.now: frozenset[str] = frozenset()
        self._spells: dict[tuple[str, float], LeftOutSpan] = {}
        self._unrecorded: list[LeftOutSpan] = []

    def note(self, spell: LeftOutSpan) -> None:
        """Call once when a spell begins, and again with the same start when it ends."""
        self._spells = self._spells | {(spell.channel, spell.start_s): spell}
        self.now = frozenset(s.channel for s in self._spells.values() if s.end_s == math.inf)
        self._unrecorded.append(spell)

    def begin(self, channel: str, time_s: float, fault: str) -> None:
        """Leave a sensor out from now on."""
        if channel not in self.now:
            self.note(LeftOutSpan(channel, time_s, math.inf, fault))

    def end(self, channel: str, time_s: float) -> None:
        """Take a sensor back."""
        for spell in self._spells.values():
            if spell.channel == channel and spell.end_s == math.inf:
                self.note(spell._replace(end_s=time_s))

    def fault(self, channel: str, after_s: float, until_s: float) -> str | None:
        """Why a sensor was left out at any time of a span, if it was."""
        for spell in self._spells.values():
            if spell.channel == channel and spell.start_s <= until_s and spell.end_s > after_s:
                return spell.fault
        return None

    def take_unrecorded(self) -> list[LeftOutSpan]:
        """The spells that have begun or ended since the last call."""
        spells = self._unrecorded
        self._unrecorded = []
        return spells
