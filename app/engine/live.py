"""The figures on the live display. When they take too long, updates are skipped; nothing waits."""

import logging
import threading
import time
from dataclasses import dataclass, field

import numpy as np

from ...analysis.flux import Flux
from ..rig.rig import Rig
from .clock import RunClock
from .infrared import InfraredPath
from .journal import Journal
from .results import Figures, motion_figures, pressure_witness, resistance_figures
from .steps import StepLog
from .streams import ACTIVITY, Streams

_log = logging.getLogger(__name__)
_EVERY_S = 0.5  # of real time
_MOST_LOAD = 0.25  # of one core
_LEAST_WINDOW_S = 5.0
_PRESSURE_WINDOW_S = 60.0


@dataclass(frozen=True)
class Motion:
    figures: Figures = field(default_factory=dict)
    flux: Flux | None = None


class LiveAnalysis:
    def __init__(
        self,
        rig: Rig,
        streams: Streams,
        steps: StepLog,
        infrared: InfraredPath | None,
        clock: RunClock,
        journal: Journal,
    ) -> None:
        self.resistance: Figures = {}
        self.motion = Motion()
        self._rig, self._streams, self._steps, self._infrared = rig, streams, steps, infrared
        self._clock, self._journal = clock, journal
        self._frames_seen = 0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="live analysis", daemon=True)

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
            try:
                self._update(self._clock.now())
            except Exception as error:
                _log.exception("the live analysis failed")
                self._journal.log_rarely("live", "warning", f"The live analysis failed: {error!r}")
                self.resistance, self.motion = {}, Motion()
            took_s = time.thread_time() - began

    def _update(self, now_s: float) -> None:
        rig, streams, step = self._rig, self._streams, self._steps.open
        if step:
            # Until the averaging window opens, R follows the last minute.
            from_s = step.window_start_s(now_s)
            from_s = from_s if step.average_from_s is not None else max(from_s, now_s - 60.0)
            self.resistance = resistance_figures(rig, streams, from_s, now_s)
        else:
            self.resistance = {}
        if self._infrared:
            self._update_infrared(self._infrared)
        else:
            pressure = pressure_witness(rig, streams, now_s - _PRESSURE_WINDOW_S, now_s)
            self.motion = Motion(motion_figures(rig, [], pressure))

    def _update_infrared(self, infrared: InfraredPath) -> None:
        ring, window_s = infrared.profiles, infrared.settings.window
        end_s = ring.last_s
        from_s = max(end_s - window_s, infrared.unbroken_since_s)
        # A new burst replaces the last one only when it is whole.
        needed_s = 0.95 * window_s if self.motion.flux and infrared.bursts else _LEAST_WINDOW_S
        if ring.written == self._frames_seen or end_s - from_s < needed_s:
            return
        self._frames_seen = ring.written
        if not (found := infrared.analyse(ring.between(from_s, end_s))):
            self.motion = Motion()
            return
        flux, analysis = found
        pressure = pressure_witness(self._rig, self._streams, from_s, end_s)
        figures = motion_figures(self._rig, [analysis], pressure)
        figures |= {
            "time_s": end_s,
            "swing_w_per_m2": analysis.activity.swing_w_per_m2.tolist(),
            "gate_w_per_m2": analysis.activity.gate_w_per_m2(infrared.settings.thresholds),
        }
        self.motion = Motion(figures, flux)
        keys = ("cv_mean_percent", "cv_std_percent", "q80_w_per_m2", "active_tubes")
        row = np.array([[figures[key] for key in keys]], float)
        self._streams.by_name[ACTIVITY].publish(self._journal.recorder, np.array([end_s]), row)
