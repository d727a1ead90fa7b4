"""Opens and closes heat-load steps and records their results, whoever decides when."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ...analysis.flow import PressureWitness
from ..record.words import with_uncertainty
from ..rig.plan import Conditions
from ..rig.rig import Rig
from .infrared import InfraredPath, Watch
from .journal import Journal
from .results import Figures, channel_means, motion_figures, pressure_witness, resistance_figures
from .settling import Settling
from .streams import Streams

# These get their mode from the frames last shown. Other endings must not: which frames were shown
# depends on the clock's speed.
_BY_OPERATOR = ("skip", "operator", "heater-off", "stop")


@dataclass
class OpenStep:
    number: int
    start_s: float
    average_s: float  # the most that is averaged, if the step ends without an averaging window
    described: Figures
    steady_at_s: float | None = None
    average_from_s: float | None = None
    watches: list[Watch] = field(default_factory=list)

    def window_start_s(self, end_s: float) -> float:
        """With no window of its own, a step is averaged over its end: its later half at most."""
        fallback_s = end_s - min(self.average_s, (end_s - self.start_s) / 2)
        if self.average_from_s is None:
            return fallback_s
        enough_s = min(10.0, self.average_s)
        return self.average_from_s if end_s - self.average_from_s >= enough_s else fallback_s


class StepLog:
    def __init__(
        self,
        rig: Rig,
        streams: Streams,
        journal: Journal,
        infrared: InfraredPath | None,
        wake_camera: Callable[[], None],
    ) -> None:
        self._rig, self._streams, self._journal = rig, streams, journal
        self._infrared, self._wake_camera = infrared, wake_camera
        self.settling = Settling(rig.steady, streams, journal.recorder)
        self.open: OpenStep | None = None
        self._count = 0
        self._unanalysed: list[tuple[Figures, list[Watch], PressureWitness | None]] = []

    def begin(
        self,
        start_s: float,
        title: str,
        average_s: float,
        *,
        plan_step: int | None,
        setpoints: Mapping[str, float],
        conditions: Conditions,
    ) -> OpenStep:
        self._count += 1
        described = {"plan_step": plan_step, "setpoints": dict(setpoints), "conditions": conditions}
        self.open = OpenStep(self._count, start_s, average_s, described)
        self.settling.restart(start_s)
        self._journal.log("step-start", title, start_s)
        return self.open

    def advance(self, now_s: float) -> None:
        self.settling.advance(now_s)
        state, step = self.settling.state, self.open
        if step and state.settled and step.steady_at_s is None:
            step.steady_at_s = now_s
            minutes = (now_s - step.start_s) / 60
            self._journal.log("steady", f"{state.capitalize()} after {minutes:.1f} min", now_s)
        elif step and not state.settled and step.steady_at_s is not None:
            step.steady_at_s = None
            names = ", ".join(self.settling.waiting_for)
            self._journal.log("steady-lost", f"No longer steady: {names}", now_s)

    def watch_camera(self, start_s: float, end_s: float, *, store: bool) -> None:
        """Have a span of frames count towards the open step's mode."""
        if self._infrared and self.open:
            watch = self._infrared.watch(self.open.number, start_s, end_s, store=store)
            self.open.watches.append(watch)
            self._wake_camera()

    def abandon_average(self, now_s: float) -> None:
        """Frames already stored stay in the run, but no longer count."""
        if self.open:
            self._cut_watches(self.open, now_s)
            self.open.average_from_s, self.open.watches = None, []

    def finish(self, end_s: float, ended_by: str) -> None:
        """The result is stored at once; the mode is added when the camera's analysis is in."""
        step, rig, streams = self.open, self._rig, self._streams
        if step is None:
            return
        end_s = max(end_s, step.start_s)
        from_s = step.window_start_s(end_s)
        self._cut_watches(step, end_s)
        if self._infrared and not step.watches and ended_by in _BY_OPERATOR:
            last_s = max(from_s, end_s - self._infrared.settings.window)
            self.watch_camera(last_s, end_s, store=False)
        self.open = None

        pressure = pressure_witness(rig, streams, from_s, end_s)
        result = {
            "number": step.number,
            **step.described,
            "start_s": step.start_s,
            "end_s": end_s,
            "steady_at_s": step.steady_at_s,
            "settled": step.steady_at_s is not None,
            "state": self.settling.state,
            "ended_by": ended_by,
            "average_from_s": from_s,
            **resistance_figures(rig, streams, from_s, end_s),
            **motion_figures(rig, [], pressure),
            "means": channel_means(rig, streams, from_s, end_s),
        }
        self._journal.recorder.step(result)
        self._journal.log("step-end", _in_words(result), end_s)
        if left_out := result["sensors_left_out"]:
            self._journal.log(
                "warning", f"No readings to average from {', '.join(left_out)}", end_s
            )
        if step.watches:
            self._unanalysed.append((result, step.watches, pressure))
        self.settling.restart(end_s)

    def collect_analyses(self) -> None:
        while self._unanalysed and all(watch.done for watch in self._unanalysed[0][1]):
            result, watches, pressure = self._unanalysed.pop(0)
            windows = [window for watch in watches for window in watch.windows]
            if error := next(filter(None, (window.exception() for window in windows)), None):
                self._journal.log("warning", f"The infrared analysis failed: {error!r}")
            found = [each for w in windows if not w.exception() and (each := w.result())]
            self._journal.recorder.step(result | motion_figures(self._rig, found, pressure))

    def _cut_watches(self, step: OpenStep, end_s: float) -> None:
        for watch in step.watches:
            if self._infrared:
                self._infrared.cut_short(watch, end_s)


def _in_words(result: Figures) -> str:
    parts = []
    if math.isfinite(result["load_w"]):
        parts.append(f"{result['load_w']:.1f} W")
    if math.isfinite(value := result["resistance_k_per_w"]):
        error = result["resistance_uncertainty_k_per_w"]
        parts.append(f"R = {with_uncertainty(value, error)} K/W")
    parts.append(result["state"] if result["settled"] else "unsettled")
    return "Result: " + ", ".join(parts)
