"""Opens and closes heat-load steps and records their results, whoever decides when."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

from ..record.words import with_uncertainty
from ..rig.plan import Conditions
from ..rig.rig import Rig
from .analysers.base import Analyser, Figures, Span, overlay
from .camera.infrared import InfraredPath, Watch
from .camera.motion import motion_figures, pressure_witness
from .clock import RunClock
from .journal import Journal
from .settling import Settling
from .streams import Streams

_log = logging.getLogger(__name__)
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
        clock: RunClock,
        journal: Journal,
        analysers: Sequence[Analyser],
        infrared: InfraredPath | None,
        wake_camera: Callable[[], None],
    ) -> None:
        self._rig, self._streams, self._journal = rig, streams, journal
        self._infrared, self._wake_camera = infrared, wake_camera
        self.analysers = analysers
        self.left_out = streams.left_out
        self.settling = Settling(rig, streams, journal, clock.now())
        self.open: OpenStep | None = None
        self._count = journal.recorder.earlier.steps
        self._patient = clock.patient
        self._pool = ThreadPoolExecutor(1, "results")
        self._unanalysed: list[tuple[Future[Callable[[], None]], list[Watch]]] = []

    @property
    def dried_out(self) -> bool:
        return any(analyser.dried_out for analyser in self.analysers)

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
        self._record_left_out()
        self.settling.advance(now_s)
        state, step = self.settling.state, self.open
        for analyser in self.analysers:
            try:
                analyser.advance(now_s, step and step.start_s)
            except Exception as error:
                self._report(error)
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
        """The result is worked out in another thread, so that the limits never wait for it."""
        self._record_left_out()
        if (step := self.open) is None:
            return
        end_s = max(end_s, step.start_s)
        from_s = step.window_start_s(end_s)
        self._cut_watches(step, end_s)
        if self._infrared and not step.watches and ended_by in _BY_OPERATOR:
            last_s = max(from_s, end_s - self._infrared.settings.window)
            self.watch_camera(last_s, end_s, store=False)
        self.open = None
        known = {
            "number": step.number,
            **step.described,
            "start_s": step.start_s,
            "end_s": end_s,
            "steady_at_s": step.steady_at_s,
            "settled": step.steady_at_s is not None,
            "ended_by": ended_by,
            "average_from_s": from_s,
            **self.settling.evidence(),
        }
        span = Span(from_s, end_s, step.start_s)
        stored = self._pool.submit(self._store, known, span, step.watches)
        self._unanalysed.append((stored, step.watches))
        if self._patient:  # or else a fast clock would overwrite the readings meanwhile
            stored.exception()
        self.settling.restart(end_s)

    def collect_analyses(self) -> None:
        """Add the camera's word to the results that have been waiting for it."""
        while self._unanalysed:
            stored, watches = self._unanalysed[0]
            if not (stored.done() and all(watch.done for watch in watches)):
                return
            del self._unanalysed[0]
            complete = stored.result()
            if watches:
                complete()

    def close(self) -> None:
        self._pool.shutdown()
        self.collect_analyses()

    def _store(self, known: Figures, span: Span, watches: list[Watch]) -> Callable[[], None]:
        """Stores the result at once. Returns what stores it again with the camera's figures."""
        rig, journal = self._rig, self._journal
        pressure = pressure_witness(rig, self._streams, span.after_s, span.until_s)
        figures: Figures = {}
        for analyser in self.analysers:
            try:
                figures = overlay(figures, analyser.result(span))
            except Exception as error:
                self._report(error)
        result = known | overlay(motion_figures(rig, [], pressure), figures)
        journal.recorder.step(result)
        journal.log("step-end", _in_words(result), span.until_s)
        self._explain_left_out(result["sensors_left_out"], span)

        def complete() -> None:
            windows = [window for watch in watches for window in watch.windows]
            if error := next(filter(None, (window.exception() for window in windows)), None):
                self._report(error)
            found = [each for w in windows if not w.exception() and (each := w.result())]
            journal.recorder.step(known | overlay(motion_figures(rig, found, pressure), figures))

        return complete

    def _record_left_out(self) -> None:
        for spell in self._streams.left_out.take_unrecorded():
            self._journal.recorder.gap(*spell.as_gap())

    def _explain_left_out(self, names: list[str], span: Span) -> None:
        faults = {n: self._streams.left_out.fault(n, span.after_s, span.until_s) for n in names}
        if silent := ", ".join(name for name in names if not faults[name]):
            self._journal.log("warning", f"Nothing to average from {silent}", span.until_s)
        if failed := ", ".join(f"{name} ({faults[name]})" for name in names if faults[name]):
            self._journal.log("warning", f"Left out of this result: {failed}", span.until_s)

    def _report(self, error: BaseException) -> None:
        """A fault in an analysis costs its figures, never the run."""
        if self._journal.log_rarely("analysis", "warning", f"An analysis failed: {error!r}"):
            _log.error("an analysis failed", exc_info=error)

    def _cut_watches(self, step: OpenStep, end_s: float) -> None:
        for watch in step.watches:
            if self._infrared:
                self._infrared.cut_short(watch, end_s)


def _in_words(result: Figures) -> str:
    parts = []
    if math.isfinite(result["load_w"]):
        parts.append(f"{result['load_w']:.1f} W")
    if math.isfinite(value := result["resistance_k_per_w"] or math.nan):
        error = result["resistance_uncertainty_k_per_w"]
        parts.append(f"R = {with_uncertainty(value, error)} K/W")
    parts.append(result["state"] if result["settled"] else "unsettled")
    return "Result: " + ", ".join(parts)
