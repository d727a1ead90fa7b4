"""Finds straight, parallel tubes in infrared frames, at any tilt."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from .arrays import Floats, mean_of_present
from .tubes import TubeLine

_MIN_LENGTH_PX = 12
_MIN_WIDTH_PX = 1.5
_ABOVE_NOISE = 12.0
_FAINTEST = 0.1  # of the clearest tube's contrast
_IN_VIEW = 0.7  # of the tubes' length: one that the image's edge cuts shorter is left out


class FoundTubes(NamedTuple):
    """The tubes that an image shows, and their common width."""

    lines: list[TubeLine]  # the warmer end first
    width_px: float


class _Turned:
    """The image, turned so that the tubes run along its rows. What lies outside it is NaN."""

    def __init__(self, image: Floats, angle: float) -> None:
        self._along = np.array([math.cos(angle), math.sin(angle)])
        self._across = np.array([-self._along[1], self._along[0]])
        self._size = np.array(image.shape[::-1]) - 1
        corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * self._size
        spans = np.array([corners @ self._across, corners @ self._along]).round(6)
        self._origin = spans[0].min() * self._across + spans[1].min() * self._along
        self.rows, self.columns = (np.arange(int(np.ptp(span)) + 1) for span in spans)
        at = self.place(self.rows[:, None], self.columns).round(6)
        self.values = ndimage.map_coordinates(image, [at[..., 1], at[..., 0]], order=1, cval=np.nan)

    def place(self, row: NDArray | float, column: NDArray | float) -> Floats:
        """As (column, row) of the image."""
        across = np.multiply.outer(row, self._across)
        along = np.multiply.outer(column, self._along)
        return self._origin + across + along

    def inside(self, row: float) -> NDArray[np.bool_]:
        at = self.place(row, self.columns).round(6)
        return np.logical_and(*((at >= 0) & (at <= self._size)).T)

    def lane(self, row: float) -> Floats:
        return self.values[min(max(round(row), 0), len(self.rows) - 1)]


def find_tubes(frames: NDArray) -> FoundTubes | None:
    """The tubes that differ from their background in frames (n, rows, columns) of any unit."""
    known = np.isfinite(frames)
    if min(frames.shape[1:]) < _MIN_LENGTH_PX or not known.any():
        return None
    image = np.nan_to_num(mean_of_present(frames))
    image[~known.any(axis=0)] = np.median(image)
    noise = min(float(np.median(np.abs(np.diff(image, axis=axis)))) for axis in (0, 1))
    noise = max(noise, 1e-6 * float(np.abs(image).max()))
    image = ndimage.median_filter(image, 3)  # dead and hot pixels
    turned = _Turned(image, _tilt(image, noise))
    rows, width_px = _ridges(turned.values, noise)
    lines = _lines(turned, rows, width_px, noise)
    return FoundTubes(lines, width_px) if lines else None


def _tilt(image: Floats, noise: float) -> float:
    """Roughly from the way most edges face, then the angle at which they line up best."""
    down, right = np.gradient(ndimage.gaussian_filter(image, 1))
    slope = right + 1j * down
    # Capped, so that a few strong edges, such as a heater block's, do not outvote the tubes.
    slope /= np.hypot(np.abs(slope), max(3 * noise, np.quantile(np.abs(slope), 0.9)) + 1e-30)
    angle = float(np.angle(-np.sum(slope**2))) / 2
    edges = np.abs((slope * np.exp(-1j * angle)).imag)
    rows, columns = np.nonzero(edges >= np.quantile(edges, 0.7))
    weights = edges[rows, columns]

    def sharpness(tilt: float) -> float:
        across = 4 * (rows * math.cos(tilt) - columns * math.sin(tilt))
        summed = np.bincount(np.rint(across - across.min()).astype(int), weights)
        return float(np.sum(np.convolve(summed, np.hanning(11)) ** 2))

    for step in np.radians([0.5, 0.05]):
        angle = max(angle + step * np.arange(-10, 11), key=sharpness)
    square = round(angle / (math.pi / 2)) * math.pi / 2
    return square if abs(angle - square) * max(image.shape) < 0.5 else float(angle)


def _ridges(values: Floats, noise: float) -> tuple[Floats, float]:
    """The tubes' rows and width. They may be warmer than the background, colder, or both.

    The gaps between tubes look like tubes of the other kind, but there is one fewer of them.
    """
    edges = ndimage.median_filter(np.sum(np.abs(np.diff(values, axis=0)) > 4 * noise, axis=0), 7)
    values = values[:, edges >= 0.4 * edges.max()]  # without the blocks at the tubes' ends
    filled = values[np.isfinite(values).any(axis=1)]
    background = np.nanmedian(filled[[0, 1, -2, -1]]) if len(filled) > 1 else 0.0
    best: tuple[Floats, float] = (np.empty(0), 0.0)
    for contrast in (values, -values, np.abs(values - background)):
        profile = np.append(0, np.cumsum(np.nansum(np.diff(contrast, axis=0), axis=1)))
        min_height = _ABOVE_NOISE * noise * math.sqrt(values.shape[1])
        peaks = signal.find_peaks(profile, prominence=min_height, width=_MIN_WIDTH_PX)[1]
        heights = peaks["prominences"]
        if not len(heights):
            continue
        real = heights >= _FAINTEST * heights.max()
        width = float(np.quantile(peaks["widths"][real], 0.5, method="lower"))
        real &= (peaks["widths"] > width / 2) & (peaks["widths"] < 2 * width)
        if real.sum() > len(best[0]):
            best = ((peaks["left_ips"] + peaks["right_ips"])[real] / 2, round(width, 1))
    return best


def _lines(turned: _Turned, rows: Floats, width_px: float, noise: float) -> list[TubeLine]:
    """All of one length, since the rig has one scale for them."""
    spans = list(filter(None, (_span(turned, row, width_px, noise) for row in rows)))
    if not spans:
        return []
    first, last = np.median(spans, axis=0)
    shared = (turned.columns > first) & (turned.columns < last)
    seen = {r: turned.inside(r - width_px / 2) & turned.inside(r + width_px / 2) for r in rows}
    whole = [row for row in rows if np.sum(seen[row] & shared) >= _IN_VIEW * shared.sum()]
    columns = np.flatnonzero(np.all([shared, *(seen[row] for row in whole)], axis=0))
    if not whole or len(columns) < max(_MIN_LENGTH_PX, 3 * width_px):
        return []
    halves = np.array_split(np.array([turned.lane(row)[columns] for row in whole]), 2, axis=1)
    first_half, second_half = (mean_of_present(half.ravel()) for half in halves)
    ends = columns[[0, -1] if first_half >= second_half else [-1, 0]]
    lines = [TubeLine(*turned.place(row, ends).round(2).tolist()) for row in whole]
    across = int(np.argmax(np.abs(lines[0].across())))  # number them downward, or from the left
    return sorted(lines, key=lambda line: line.start[across])


def _span(turned: _Turned, row: float, width_px: float, noise: float) -> tuple[int, int] | None:
    """The first and last column in which the tube differs from both of its sides."""
    sides = (turned.lane(row + side * (width_px / 2 + 1)) for side in (-1, 1))
    contrast = np.nan_to_num(np.fmin(*(np.abs(turned.lane(row) - side) for side in sides)))
    contrast = ndimage.median_filter(contrast, 7, mode="nearest")
    there = np.flatnonzero(contrast > max(3 * noise, _FAINTEST * float(contrast.max())))
    return (there[0], there[-1]) if len(there) >= _MIN_LENGTH_PX else None
