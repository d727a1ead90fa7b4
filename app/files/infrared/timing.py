"""Puts clips in order and gives each frame its time."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..model import DAY_S, Floats
from .clip import Clip

_MAX_PAUSE_S = 3600.0  # between two frames, for a clock that goes back to count as midnight
_MAX_S = 366 * DAY_S
_FINEST_TICK_S = 0.0101


def in_order(clips: list[Clip]) -> list[Clip]:
    """The clips in the order of their clocks if all have dates, or else of their names."""
    starts = [float(c.clock_s[0]) for c in clips if c.clock_s is not None and c.dated]
    if len(starts) == len(clips):
        return [clips[n] for n in np.argsort(starts, kind="stable")]
    return [replace(clip, dated=False) for clip in clips]


def frame_clock(clips: list[Clip], rate_hz: float | None) -> tuple[Floats | None, list[str]]:
    """Rising seconds on the frames' own clock, or None if they have none; and any warning."""
    clocks = [clip.clock_s for clip in clips if clip.clock_s is not None]
    if len(clocks) < len(clips):
        return None, []
    clock_s = np.concatenate(clocks)
    steps_s = np.diff(clock_s)
    midnights = (steps_s < _MAX_PAUSE_S - DAY_S) & (steps_s > -DAY_S)
    clock_s[1:] += DAY_S * np.cumsum(midnights)
    steps_s = np.diff(clock_s, prepend=clock_s[0])
    faults = np.flatnonzero(~((steps_s >= 0) & (steps_s < _MAX_S)))
    if len(faults):
        text = f"{_place(clips, int(faults[0]))}: the clock goes back or is damaged"
        if rate_hz is None:
            raise InputError(f"{text}. Give --rate to space the frames evenly instead")
        return None, [f"{text}, so --rate is used"]
    fresh = np.flatnonzero(np.r_[True, steps_s[1:] > 0])
    if len(fresh) == len(clock_s):
        return clock_s, _against_rate(clips, clock_s, rate_hz)
    if len(fresh) < 2 or (
        len(fresh) < 0.9 * len(clock_s) and np.median(np.diff(clock_s[fresh])) > _FINEST_TICK_S
    ):
        return None, [f"{clips[0].path}: the clock is too coarse to tell the frames apart"]
    period_s = np.median(np.diff(clock_s[fresh]) / np.diff(fresh))
    runs = np.searchsorted(fresh, np.arange(len(clock_s)), side="right") - 1
    spacing_s = np.minimum(np.r_[np.diff(clock_s[fresh]) / np.diff(fresh), period_s], period_s)
    clock_s += (np.arange(len(clock_s)) - fresh[runs]) * spacing_s[runs]
    return clock_s, [f"{clips[0].path}: frames that share a time stamp are spaced evenly"]


def _against_rate(clips: list[Clip], clock_s: Floats, rate_hz: float | None) -> list[str]:
    if rate_hz is None or len(clock_s) < 2:
        return []
    own_hz = 1 / np.median(np.diff(clock_s))
    if abs(own_hz / rate_hz - 1) < 0.02:
        return []
    return [f"{clips[0].path}: the frames' own clock gives {own_hz:.4g} Hz, so --rate is not used"]


def _place(clips: list[Clip], frame: int) -> str:
    ends = np.cumsum([clip.frames for clip in clips])
    n = int(np.searchsorted(ends, frame, side="right"))
    return f"{clips[n].path}, frame {frame - ends[n] + clips[n].frames + 1}"
