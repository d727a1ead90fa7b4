"""Finds the heat-load steps of a finished log from its power column."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Series

_BIN_S = 5.0
_SHORTEST_S = 30.0  # anything briefer is a switching spike or part of a ramp
_BREAK_S = 600.0  # after this long without a reading, the same load is a new step
_LEAST_CHANGE = 0.02
_WANDER_LAG_S = 60.0


class LoadStep(NamedTuple):
    start_s: float  # the first reading at this load
    end_s: float  # the last one
    load_w: float


def find_load_steps(power: Series) -> list[LoadStep]:
    """Stretches of constant, non-zero power.

    A change counts when it lasts 30 s and is larger than both 2 % and the power's own wander.
    """
    time_s, watts = power.present()
    if len(time_s) < 2:
        return []
    steps_s = np.diff(time_s)
    usual_s = float(np.median(steps_s))
    breaks = np.flatnonzero(steps_s > max(_BREAK_S, 10 * usual_s)) + 1
    pieces = [Series(time_s[a:b], watts[a:b]) for a, b in pairwise([0, *breaks, len(watts)])]
    found = [step for piece in pieces for step in _steps_of(piece, max(_BIN_S, usual_s))]
    idle_w = 0.005 * max((step.load_w for step in found), default=0.0)
    return [step for step in found if step.load_w > max(idle_w, 0.0)]


def _steps_of(piece: Series, bin_s: float) -> list[LoadStep]:
    time_s, watts = piece
    edges = np.append(
        np.flatnonzero(np.diff((time_s - time_s[0]) // bin_s, prepend=-1)), len(watts)
    )
    levels = np.array([np.median(watts[a:b]) for a, b in pairwise(edges)])
    tolerance = _Tolerance(levels, max(1, round(_WANDER_LAG_S / bin_s)))
    hold = max(2, round(_SHORTEST_S / bin_s))
    spans = _join_equal(_level_spans(levels, tolerance, hold), levels, tolerance, hold)

    steps: list[LoadStep] = []
    taken = 0
    for first, last in spans:
        level = float(np.median(levels[first:last]))
        # The true edges lie within a bin of the coarse ones.
        low = max(edges[max(first - 1, 0)], taken)
        high = edges[min(last + 1, len(levels))]
        rows = low + np.flatnonzero(np.abs(watts[low:high] - level) <= tolerance.at(level))
        if len(rows) > 1:
            taken = rows[-1] + 1
            if level > 3 * tolerance.idle_noise_w:
                steps.append(LoadStep(float(time_s[rows[0]]), float(time_s[rows[-1]]), level))
    return steps


class _Tolerance:
    """How far the power may stray before it is a new load."""

    def __init__(self, levels: Floats, lag: int) -> None:
        top = max(float(np.percentile(levels, 99)), 1e-9)
        idle = levels < 0.02 * top
        self.idle_noise_w = _spread(np.diff(levels[idle]))
        self._floor_w = max(0.002 * top, 4 * self.idle_noise_w)
        loaded = levels[~idle]
        lag = min(lag, max(1, len(loaded) // 20))
        wander = _spread((loaded[lag:] - loaded[:-lag]) / loaded[lag:])
        # An unregulated heater also jumps with the mains, by many times its usual wander.
        self._share = min(max(_LEAST_CHANGE, 15 * wander), max(0.08, 4 * wander))

    def at(self, level_w: float) -> float:
        return max(self._floor_w, self._share * abs(level_w))


def _spread(differences: Floats) -> float:
    """A standard deviation from differences, which the steps among them do not inflate."""
    return float(np.median(np.abs(differences))) / 0.954 if len(differences) else 0.0


def _level_spans(levels: Floats, tolerance: _Tolerance, hold: int) -> list[tuple[int, int]]:
    starts, at = [0], 1
    while at < len(levels):
        level = float(np.median(levels[max(starts[-1], at - 120) : at]))
        away = np.abs(levels[at : at + hold] - level) > tolerance.at(level)
        if away.all():
            starts.append(at)
        at += 1
    return [(a, b) for a, b in pairwise([*starts, len(levels)]) if b - a >= min(hold, len(levels))]


def _join_equal(
    spans: list[tuple[int, int]], levels: Floats, tolerance: _Tolerance, hold: int
) -> list[tuple[int, int]]:
    joined = spans[:1]
    for first, last in spans[1:]:
        before = float(np.median(levels[slice(*joined[-1])]))
        same = abs(float(np.median(levels[first:last])) - before) <= tolerance.at(before)
        if same and first - joined[-1][1] <= 2 * hold:
            joined[-1] = (joined[-1][0], last)
        else:
            joined.append((first, last))
    return joined
