"""The figures on the live display. When they take too long, updates are skipped; nothing waits."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial

from .analysers.base import Analyser, Figures, Span, overlay
from .camera.motion import LiveMotion, Motion
from .clock import RunClock
from .journal import Journal
from .steps import StepLog

_log = logging.getLogger(__name__)
_EVERY_S = 0.5  # of real time
_MOST_LOAD = 0.25  # of one core
_FOLLOWED_S = 60.0


class LiveAnalysis:
    """`figures` has the keys of a step's result, as they stand now."""

    def __init__(
        self, steps: StepLog, motion: LiveMotion, clock: RunClock, journal: Journal
    ) -> None:
        self.figures: Figures = {}
        self._steps, self._motion, self._clock, self._journal = steps, motion, clock, journal
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="live analysis", daemon=True)

    @property
    def motion(self) -> Motion:
        return self._motion.motion

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        took_s = 0.0
        while not self._stopping.wait(max(_EVERY_S - took_s, took_s * (1 / _MOST_LOAD - 1))):
            began = time.thread_time()
            figures = self._attempt(self._motion_figures)
            for analyser in self._steps.analysers:
                figures = overlay(figures, self._attempt(partial(self._figures_of, analyser)))
            self.figures = figures
            took_s = time.thread_time() - began

    def _motion_figures(self) -> Figures:
        self._motion.update(self._clock.now())
        return self.motion.figures

    def _figures_of(self, analyser: Analyser) -> Figures:
        """Until a step's averaging window opens, the figures follow the last minute."""
        step, now_s = self._steps.open, self._clock.now()
        if step is None:
            return analyser.live(Span(now_s - _FOLLOWED_S, now_s, None))
        from_s = step.window_start_s(now_s)
        if step.average_from_s is None:
            from_s = max(from_s, now_s - _FOLLOWED_S)
        return analyser.live(Span(from_s, now_s, step.start_s))

    def _attempt(self, work: Callable[[], Figures]) -> Figures:
        try:
            return work()
        except Exception as error:
            if self._journal.log_rarely("live", "warning", f"A live analysis failed: {error!r}"):
                _log.exception("a live analysis failed")
            return {}
