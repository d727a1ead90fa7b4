"""Finds the falls in an evaporator's temperature that noise cannot explain.

Under a steady load, a wall without moving fluid only warms up and levels off. Each arrival of cold
liquid makes it fall. Counting falls needs no trend taken out, so no warm-up can pass for them.
"""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Series
from .sampling import quantum_of, usual_step_s, without_repeats

_MIN_READINGS = 20
_MIN_POINTS = 6
_MAX_POINTS = 8000
_NEIGHBOURS = 41
_NOISE_RANGE = 7.0  # in standard deviations: white noise all but never swings so far, three times
_COUNTS = 2.5  # a quantised reading flickers over two


class Fall(NamedTuple):
    """One drop in temperature, from a peak to the next trough."""

    time_s: float
    size_k: float
    rise_k: float  # of the climb before it
    rise_s: float


class Resolution(NamedTuple):
    """How finely a channel can be trusted."""

    noise_k: float
    quantum_k: float
    step_s: float


class Scale(NamedTuple):
    """The readings, averaged in groups, and the least swing that can be told in them."""

    readings: Series
    resolves_k: float
    roughness: Series  # what the noise would be if each single reading were typical of it


def resolution_of(readings: Series) -> Resolution | None:
    """A channel's noise, count and time step. None for too few readings, or frozen ones."""
    time_s, values = without_repeats(readings)
    if len(values) < _MIN_READINGS or not np.ptp(values):
        return None
    quantum_k = quantum_of(values)
    # The mean of the lower four fifths: a median would jump by whole counts.
    rough = np.sort(_roughness(values))
    noise_k = 1.207 * float(rough[: len(rough) * 4 // 5].mean())
    return Resolution(max(noise_k, 0.3 * quantum_k), quantum_k, usual_step_s(time_s))


def scales_of(
    readings: Series, resolution: Resolution, roughest_k: float = math.inf
) -> list[Scale]:
    """The readings, and ever longer means of them, which show smaller and slower swings.

    `roughest_k` is the most noise that the sensor is believed to have.
    """
    time_s, values = without_repeats(readings)
    rough = Series(time_s[2:-1], np.minimum(_roughness(values), roughest_k))
    before = values[:-2]
    here = values[1:-1]
    after = values[2:]
    # The median of three takes out a glitch in a single reading.
    values = np.clip(here, np.minimum(before, after), np.maximum(before, after))
    time_s = time_s[1:-1]
    noise_k = min(resolution.noise_k, roughest_k)
    scales = []
    while len(values) >= _MIN_POINTS:
        recent = Series(time_s[-_MAX_POINTS:], values[-_MAX_POINTS:])
        resolves_k = max(_NOISE_RANGE * noise_k, _COUNTS * resolution.quantum_k)
        scales.append(Scale(recent, resolves_k, rough))
        odd = len(values) % 3
        time_s, values = (each[odd:].reshape(-1, 3).mean(axis=1) for each in (time_s, values))
        noise_k = noise_k / math.sqrt(3)
        rough = Series(rough.time_s, rough.values / math.sqrt(3))
    return scales


def falls_in(scale: Scale, min_k: float) -> list[Fall]:
    """Each drop of `min_k` or more from a peak that is also clear of the noise around it."""
    time_s, values = scale.readings
    min_k = max(min_k, scale.resolves_k)
    if (np.maximum.accumulate(values) - values).max() < min_k:
        return []
    turns = np.array(_turning_points(values, min_k))
    peaks = turns[1:-1:2]
    troughs = turns[2::2]
    starts = turns[::2][: len(peaks)]
    # A fall counts from half-way down: on a flat top, the highest reading may be much earlier.
    halfway = [
        peak + int(np.argmax(values[peak : trough + 1] <= (values[peak] + values[trough]) / 2))
        for peak, trough in zip(peaks.tolist(), troughs.tolist(), strict=True)
    ]
    sizes_k = values[peaks] - values[troughs]
    rises_k = values[peaks] - values[starts]
    falls = np.column_stack([time_s[halfway], sizes_k, rises_k, time_s[peaks] - time_s[starts]])
    clear = sizes_k >= _NOISE_RANGE * _noise_around(scale.roughness, time_s[halfway])
    return [Fall(*row) for row in falls[clear].tolist()]


def _roughness(values: Floats) -> Floats:
    """Third differences are blind to anything smooth. Their median is white noise's rms."""
    return np.abs(np.diff(values, 3)) / (0.6745 * math.sqrt(20))


def _noise_around(roughness: Series, time_s: Floats) -> Floats:
    """Interference comes and goes, so the noise of a whole window may not be that of a moment."""
    count = min(_NEIGHBOURS, len(roughness.values))
    first = np.searchsorted(roughness.time_s, time_s) - count // 2
    rows = np.clip(first, 0, len(roughness.values) - count)[:, None] + np.arange(count)
    return np.median(roughness.values[rows], axis=1)


def _turning_points(values: Floats, min_k: float) -> list[int]:
    """Trough, peak, trough and so on, beginning with the lowest point before the first peak."""
    turns = []
    extreme = 0
    sign = 1.0
    levels = values.tolist()
    best = levels[0]
    for index, level in enumerate(levels):
        gain = sign * (level - best)
        if gain >= 0:
            extreme = index
            best = level
        elif gain <= -min_k:
            turns.append(extreme)
            extreme = index
            best = level
            sign = -sign
    return [int(np.argmin(values[: turns[0] + 1])), *turns, extreme] if turns else []
