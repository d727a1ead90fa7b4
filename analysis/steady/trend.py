"""Fits a dying exponential on a steady drift to the recent past, over several lengths at once.

The exponential is the transient that is under way. The drift is whatever will be left when that
has gone: a slower time constant, or the way down from an overshoot.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .bins import PER_WINDOW, Past

BLOCKS = 30
_MIN_BLOCKS = 10
_SIZES = [round(windows * PER_WINDOW) for windows in (0.5, 1, 1.4, 2, 2.8, 4, 5.6, 8)]
_TAUS = np.geomspace(1 / 50, 2, 72)  # as shares of the length fitted
_BEND_ODDS = 0.2  # of any exponential against a straight line that fits as well
_MAX_CORRELATION = 0.9


class Trends(NamedTuple):
    """The fits, one a length, shortest first. Slopes are in K/min; errors are standard errors."""

    length_s: Floats
    level: Floats  # now
    slope: Floats  # now
    slope_error: Floats
    drift: Floats
    drift_error: Floats
    tau_s: Floats
    to_go_k: Floats  # what the exponential has yet to add
    to_go_error_k: Floats
    noise: Floats  # in K √s: a mean over t seconds is off by this over √t


def fit_trends(past: Past, bin_s: float, resolution_k: float) -> Trends | None:
    """Fits each length of the past. None if there are too few readings for any."""
    sizes = _sizes(past)
    weight, time_s, mean, still = _blocks(past, sizes)
    usable = _covered(weight > 0, alone=len(past.readings) < PER_WINDOW)
    if not usable.any():
        return None
    length_s = sizes[usable] * bin_s
    weight = weight[usable]
    time_s = time_s[usable]
    mean = mean[usable]
    trends = _fit(weight, time_s / length_s[:, None], mean, length_s)
    # While a coarse reading rests on one value, the truth may cross a whole step unseen.
    unseen = np.minimum(2 * still[usable], 1.2) * min(resolution_k, 1e3) / length_s * 60
    return trends._replace(
        slope_error=np.hypot(trends.slope_error, unseen),
        drift_error=np.hypot(trends.drift_error, unseen / 2),
    )


def _sizes(past: Past) -> Floats:
    """A ladder of lengths in bins, all that there is, and all since the steepest change."""
    available = len(past.readings)
    filled = np.flatnonzero(past.readings)
    sizes = {size for size in _SIZES if size < available} | {max(available, BLOCKS)}
    lag = _MIN_BLOCKS // 2
    if len(filled) > lag:
        changes = np.abs(past.mean[filled[lag:]] - past.mean[filled[:-lag]])
        sizes.add(max(available - int(filled[changes.argmax() + 1]), BLOCKS))
    return np.array(sorted(sizes))


def _blocks(past: Past, sizes: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """For each length: its blocks' weights, times and means, and the share that never changed."""
    filled = past.filled
    offset = past.mean[filled][-1] if filled.any() else 0.0
    columns = np.array([filled, past.time_s, past.mean - offset, past.jitter > 0]) * filled
    totals = np.zeros((len(columns), len(filled) + 1))
    np.cumsum(columns[:, ::-1], axis=1, out=totals[:, 1:])
    edges = np.minimum(sizes[:, None] * np.arange(BLOCKS + 1) // BLOCKS, len(filled))
    weight, time_s, mean, changes = np.diff(totals[:, edges])[..., ::-1]
    share = 1 / np.maximum(weight, 1)
    still = ((weight > 0) & (changes == 0)).sum(axis=1) / np.maximum((weight > 0).sum(axis=1), 1)
    return weight, time_s * share, mean * share + offset, still


def _covered(filled: Floats, *, alone: bool) -> Floats:
    """A length counts if each of its thirds has readings, or if it is all that there is."""
    thirds = filled.reshape(len(filled), 3, -1).sum(axis=2)
    return (thirds.sum(axis=1) >= _MIN_BLOCKS) & ((thirds.min(axis=1) >= 2) | alone)


def _fit(weight: Floats, x: Floats, y: Floats, length_s: Floats) -> Trends:
    """Least squares for each time constant on a grid, then their mean by likelihood.

    `x` runs from -1 to 0. Arrays are (length, block), (length, tau) or (length, tau, block).
    """
    total = weight.sum(axis=1, keepdims=True)
    root = np.sqrt(weight / total)
    x_mean = _dot(root**2, x)
    y_mean = _dot(root**2, y)
    x_spread = np.sqrt(_dot(root**2, (x - x_mean) ** 2))
    along = root * (x - x_mean) / x_spread
    line_slope = _dot(along, root * (y - y_mean)) / x_spread
    off_line = root * (y - y_mean - line_slope * (x - x_mean))

    oldest = x.min(axis=1, keepdims=True)
    shapes = np.exp((oldest - x)[:, None] / _TAUS[:, None]) * root[:, None]
    at_end = np.exp(oldest / _TAUS)
    projections = shapes @ np.dstack([root, along, off_line])
    shape_mean, shape_along, overlap = np.moveaxis(projections, 2, 0)
    shape_slope = shape_along / x_spread
    bend = np.einsum("ltb,ltb->lt", shapes, shapes) - shape_mean**2 - shape_along**2
    bend = np.maximum(bend, 1e-15)
    size = overlap / bend

    rows = np.arange(len(x))
    best = np.argmax(size * overlap, axis=1)
    rest = off_line - size[rows, best, None] * (
        shapes[rows, best]
        - shape_mean[rows, best, None] * root
        - shape_along[rows, best, None] * along
    )
    freedom = (weight > 0).sum(axis=1, keepdims=True) - 4
    misfit = _dot(rest, rest) + 1e-18
    # Slow pulsation and a model that does not fit both make neighbouring blocks alike.
    alike = _dot(rest[:, 1:], rest[:, :-1]) / misfit
    alike += (2 + 5 * alike) / freedom  # the fit has taken up part of it
    alike = np.clip(alike, 0, _MAX_CORRELATION)
    inflation = (1 + alike) / (1 - alike)
    variance = misfit / freedom * inflation

    gain = np.maximum(size * overlap, 0.0)
    max_gain = gain[rows, best, None]
    odds = (1 + (max_gain - gain) / misfit) ** (-freedom / inflation / 2) * _BEND_ODDS / len(_TAUS)
    line_odds = (1 + max_gain / misfit) ** (-freedom / inflation / 2)
    chance = odds / (odds.sum(axis=1, keepdims=True) + line_odds)

    def added(by_shape: Floats) -> tuple[Floats, Floats]:
        """Mean and variance of what the exponential adds to a figure of the straight line."""
        mean = _dot(chance, size * by_shape)
        square = _dot(chance, (size**2 + variance / bend) * by_shape**2)
        return mean, np.maximum(square - mean**2, 0.0)

    def slope(by_shape: Floats) -> tuple[Floats, Floats]:
        mean, spread = added(by_shape - shape_slope)
        error = np.sqrt(spread + variance / x_spread**2)
        return (line_slope + mean) * 60 / length_s[:, None], error * 60 / length_s[:, None]

    level = y_mean - line_slope * x_mean + added(at_end - shape_mean + shape_slope * x_mean)[0]
    to_go, to_go_variance = added(-at_end)
    tau = np.exp(_dot(odds, np.log(_TAUS)) / odds.sum(axis=1, keepdims=True))
    figures = (
        level,
        *slope(-at_end / _TAUS),
        *slope(np.zeros(1)),
        tau * length_s[:, None],
        to_go,
        np.sqrt(to_go_variance),
        np.sqrt(variance * length_s[:, None]),
    )
    return Trends(length_s, *(figure[:, 0] for figure in figures))


def _dot(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=1, keepdims=True)
