"""The form of a live analysis. Each one decides from the rig's roles whether it is wanted."""

from typing import Any, NamedTuple

from ...rig.rig import Rig
from ..journal import Journal
from ..streams import Layout, Streams

Figures = dict[str, Any]


class Span(NamedTuple):
    """Readings with `after_s` < time <= `until_s`, within a step or between steps."""

    after_s: float
    until_s: float
    step_start_s: float | None


class Analyser:
    dried_out = False  # a plan backs off while any analyser says so
    from_readings_alone = False  # whether `result` can do without `advance` having run

    @staticmethod
    def wanted(rig: Rig) -> bool:
        raise NotImplementedError

    @staticmethod
    def layout(rig: Rig) -> list[Layout]:
        """The streams that it publishes, which are recorded and plotted."""
        return []

    def __init__(self, rig: Rig, streams: Streams, journal: Journal) -> None:
        self.rig, self.streams, self.journal = rig, streams, journal

    def advance(self, now_s: float, step_start_s: float | None) -> None:
        """Called at every tick, in the thread that watches the limits: it must be quick."""

    def result(self, span: Span) -> Figures:
        """Keys for a step's result, from its averaging window. Runs in another thread."""
        return {}

    def live(self, span: Span) -> Figures:
        """Keys for the live display, twice a second or less. Runs in another thread."""
        return self.result(span)


def overlay(figures: Figures, later: Figures) -> Figures:
    """A later analyser's key wins, unless it has nothing to say."""
    return figures | {k: v for k, v in later.items() if v is not None or k not in figures}
