"""The working mode from evaporator thermocouples alone (after Pagliarini 2021, section 4.3).

The paper reads the traces by eye: stable in conduction, high and low peaks with stop-overs, small
and even swings when fully active. This puts numbers to that.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from .arrays import Series
from .falls import Fall, Scale, falls_in, resolution_of, scales_of
from .modes import Mode

WINDOWS_KEPT = 3  # slow swings are looked for this far back
_MIN_FALLS = 3  # an overshoot has one, and a lower load one more
_LARGE = 4.0  # times the least swing, for slow ones: a room or a chiller also cycles, but by less
_LOUDER = 1.5
_FAULT_K = 40.0  # a larger fall is a sensor's fault
_SLOW_STEP_S = 5.0  # readings further apart than this cannot follow a wall's swings
_SLICES = 6


@dataclass(frozen=True)
class Rules:
    """The window that is judged, and what counts as a swing and as a stop-over."""

    window_s: float = 360.0
    least_swing_k: float = 0.5
    stop_over_k: float = 1.0
    stop_over_s: float = 8.0


class Sign(StrEnum):
    """What one channel shows. Where none pulsates, the first of these that is present decides."""

    PULSATING = "pulsating"
    STIRRING = "swings too small or few"
    CALM = "no swings"
    COARSE = "readings too coarse"
    FAULTY = "a sensor looks faulty"
    BLIND = "no usable readings"


class ChannelVerdict(NamedTuple):
    """What one channel shows, with its falls if it pulsates."""

    sign: Sign
    falls: Sequence[Fall] = ()
    step_s: float = math.nan


@dataclass(frozen=True)
class ModeVerdict:
    """The working mode and the reason for it. `mode` is None where the readings cannot tell."""

    mode: Mode | None
    reason: str
    since_s: float | None = None  # the first fall in sight, if the pipe pulsates
    latest_s: float = -math.inf  # the last
    swing_k: float = math.nan


class ChannelClassifier:
    """Judges one channel, and remembers how quiet it can be."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._quietest_k = math.inf
        self._coarsest_k = 2 * rules.least_swing_k  # that still lets a channel be called calm

    def judge(self, readings: Series, now_s: float, window_s: float) -> ChannelVerdict:
        """Judges `readings`, which reach back up to `WINDOWS_KEPT` windows under one load."""
        first = int(np.searchsorted(readings.time_s, now_s - window_s))
        recent = Series(readings.time_s[first:], readings.values[first:])
        resolution = resolution_of(recent)
        if resolution is None or recent.time_s[-1] < now_s - window_s / 3:
            return ChannelVerdict(Sign.BLIND)
        doubt = 1 + 3 / math.sqrt(len(recent.values))  # the noise of few readings is a guess
        self._quietest_k = min(self._quietest_k, doubt * resolution.noise_k)
        # Pulsation that is too fast for the logger looks like noise, but noise seldom grows.
        believed_k = max(_LOUDER * self._quietest_k, self._rules.least_swing_k / 10)
        slow = resolution.step_s > _SLOW_STEP_S
        scales = scales_of(readings, resolution, believed_k if slow else math.inf)
        sign, falls = self._sign(scales, now_s - window_s)
        louder = sign is Sign.CALM and resolution.noise_k > doubt * believed_k
        return ChannelVerdict(Sign.STIRRING if louder else sign, falls, resolution.step_s)

    def _sign(self, scales: list[Scale], from_s: float) -> tuple[Sign, list[Fall]]:
        min_k = self._rules.least_swing_k
        found = [falls_in(each, min_k) for each in scales]
        recent = [_since(falls, from_s) for falls in found]
        lesser = [
            _since(falls_in(each, min_k / 2), from_s) if each.resolves_k < min_k else falls
            for each, falls in zip(scales, recent, strict=True)
        ]
        quick = max(map(self._if_pulsation, recent, lesser), key=len)
        large = max(([f for f in each if f.size_k >= _LARGE * min_k] for each in found), key=len)
        if quick or (len(large) >= _MIN_FALLS and large[-1].time_s >= from_s):
            faulty = any(fall.size_k > _FAULT_K for fall in large)
            return (Sign.FAULTY, []) if faulty else (Sign.PULSATING, quick or large)
        burst = any(fall.rise_k >= min_k for fall in _since(large, from_s))
        if burst or max(map(len, recent)) > 1 or max(map(len, lesser)) >= _MIN_FALLS:
            return Sign.STIRRING, []
        seen = (each.resolves_k for each in scales if (each.readings.time_s >= from_s).sum() >= 6)
        calm = min(seen, default=math.inf) <= self._coarsest_k
        self._coarsest_k = (3 if calm else 2) * min_k  # so that it does not flicker
        return Sign.CALM if calm else Sign.COARSE, []

    def _if_pulsation(self, falls: list[Fall], lesser: list[Fall]) -> list[Fall]:
        """Small falls must come close together, and not be the rare largest of smaller ones.

        That is how a filtered noise, which is smooth like a real swing, gives itself away.
        """
        runs = zip(falls, falls[_MIN_FALLS - 1 :], strict=False)
        close = any(last.time_s - first.time_s <= self._rules.window_s for first, last in runs)
        return falls if close and len(falls) >= len(lesser) / 3 else []


def _since(falls: Sequence[Fall], from_s: float) -> list[Fall]:
    return [fall for fall in falls if fall.time_s >= from_s]


def classify(
    traces: Sequence[ChannelVerdict], from_s: float, to_s: float, rules: Rules
) -> ModeVerdict:
    """The channels' joint verdict on the time between `from_s` and `to_s`."""
    signs = [trace.sign for trace in traces]
    sign = min(signs, key=list(Sign).index)
    if sign is not Sign.PULSATING:
        return ModeVerdict(Mode.CONDUCTION if sign is Sign.CALM else None, sign.value)
    pulsating = [trace for trace in traces if trace.falls]
    swings_k = [float(np.median([fall.size_k for fall in trace.falls])) for trace in pulsating]
    falls_s = [fall.time_s for trace in pulsating for fall in trace.falls]
    since_s = min(falls_s)
    found = ModeVerdict(
        None, "pulsating, but logged too slowly", since_s, max(falls_s), max(swings_k)
    )
    busy = np.mean(np.histogram(falls_s, _SLICES, (from_s, to_s))[0] > 0)
    # A channel that swings far less than the others only feels them through the metal.
    strong = sum(swing_k >= max(swings_k) / 3 for swing_k in swings_k)
    few = strong <= 0.4 * sum(map(signs.count, (Sign.PULSATING, Sign.STIRRING, Sign.CALM)))
    if few or (busy <= 1 / 3 and since_s >= from_s):
        return replace(found, mode=Mode.START_UP, reason="in few places" if few else "first bursts")
    stopped = np.mean([_stopped_share(t.falls, from_s, to_s, rules) for t in pulsating])
    if stopped >= 0.1 or busy < 0.8:
        return replace(found, mode=Mode.INTERMITTENT, reason="stop-overs")
    if min(trace.step_s for trace in pulsating) > _SLOW_STEP_S:
        return found
    return replace(found, mode=Mode.FULL_ACTIVATION, reason="even swings")


def _stopped_share(falls: Sequence[Fall], from_s: float, to_s: float, rules: Rules) -> float:
    """In a stop-over the wall climbs without a break, until the fluid moves and cools it.

    A climb of which the fall undoes less than half is a warm-up after a higher load.
    """
    stopped_s = sum(
        fall.rise_s
        for fall in _since(falls, from_s)
        if fall.rise_s >= rules.stop_over_s
        and rules.stop_over_k <= min(fall.rise_k, fall.size_k)
        and fall.size_k >= fall.rise_k / 2
    )
    return stopped_s / (to_s - from_s)
