"""Runs a steady-state detector on each watched channel, and takes their joint verdict."""

import numpy as np

from ...analysis.steady import State, SteadyDetector, Verdict
from ..record.layout import Column, StreamInfo
from ..rig.rig import Rig
from .analysers.base import Figures
from .journal import Journal
from .streams import Layout, Streams

_STEADY = "analysis:steady"
_WORST_FIRST = (State.NO_DATA, State.TRANSIENT, State.QUASI_STEADY, State.STEADY)


class Settling:
    @staticmethod
    def layout(rig: Rig) -> list[Layout]:
        names = [f"{name} {part}" for name in rig.steady.watch for part in ("slope", "margin")]
        columns = tuple(Column(name, "K/min") for name in names)
        return [Layout(StreamInfo("analysis", "steady", columns), 1.0)] if names else []

    def __init__(self, rig: Rig, streams: Streams, journal: Journal, start_s: float) -> None:
        self._settings, self._streams, self._recorder = rig.steady, streams, journal.recorder
        self.restart(start_s)

    def restart(self, start_s: float) -> None:
        """Forget everything before a change of set-point."""
        threshold, window_s = self._settings.threshold_k_per_min, self._settings.window
        names = self._settings.watch
        self._detectors = {name: SteadyDetector(threshold, window_s, start_s) for name in names}
        self._fed_s = dict.fromkeys(names, start_s)
        self._verdicts = dict.fromkeys(names, Verdict(State.TRANSIENT))

    @property
    def state(self) -> State:
        states = (verdict.state for verdict in self._verdicts.values())
        return min(states, key=_WORST_FIRST.index, default=State.NO_DATA)

    @property
    def waiting_for(self) -> list[str]:
        return [name for name, verdict in self._verdicts.items() if not verdict.state.settled]

    def view(self) -> Figures:
        """For the window. It is asked for at every reading, so it must cost next to nothing."""
        slopes = [v.slope_k_per_min for v in self._verdicts.values()]
        return {
            "state": self.state,
            "waiting_for": self.waiting_for,
            "slope_k_per_min": max(filter(np.isfinite, slopes), key=abs, default=None),
            "left_s": None,
        }

    def evidence(self) -> Figures:
        """Keys for the result of the step that ends now."""
        return {"state": self.state}

    def whole_periods(self, length_s: float) -> float:
        """How long to average, where `length_s` is asked for."""
        return length_s

    def advance(self, now_s: float) -> None:
        changed = False
        for name, detector in self._detectors.items():
            time_s, values = self._streams.series(name, self._fed_s[name], now_s)
            if len(time_s):
                self._fed_s[name] = float(time_s[-1])
            verdict = detector.update(time_s, values, now_s)
            changed |= verdict is not self._verdicts[name]
            self._verdicts[name] = verdict
        if changed:
            row = [(v.slope_k_per_min, v.margin_k_per_min) for v in self._verdicts.values()]
            stream = self._streams.by_name[_STEADY]
            stream.publish(self._recorder, np.array([now_s]), np.reshape(row, (1, -1)))
