"""From infrared frames to one temperature profile a tube."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_CROWN = 0.6  # the share of a tube's width that is used: its sides slope away and read low


class TubeLine(NamedTuple):
    """A tube's axis as (column, row) pixels, from the evaporator end to the condenser end."""

    start: Sequence[float]
    end: Sequence[float]

    @property
    def length_px(self) -> float:
        return math.dist(self.start, self.end)

    def outline(self, width_px: float) -> NDArray[np.float64]:
        """The four corners, in order."""
        start = np.array(self.start)
        end = np.array(self.end)
        side = self.across() * width_px / 2
        return np.array([start - side, end - side, end + side, start + side])

    def across(self) -> NDArray[np.float64]:
        along = np.subtract(self.end, self.start)
        return np.array([-along[1], along[0]]) / self.length_px


class TubeSampler:
    """Averages across the crown of each tube at evenly spaced points along it."""

    def __init__(
        self, tubes: Sequence[TubeLine], width_px: float, points: int, shape: tuple[int, int]
    ) -> None:
        lanes = max(1, round(width_px * _CROWN))
        offsets = (np.arange(lanes) - (lanes - 1) / 2)[:, None, None]
        pixels = np.array([np.linspace(*tube, points) + offsets * tube.across() for tube in tubes])
        columns, rows = np.moveaxis(np.floor(pixels + 0.5).astype(np.intp), -1, 0)
        self._index = np.asarray(np.ravel_multi_index((rows, columns), shape)).swapaxes(0, 1)

    def profiles(self, counts: NDArray[np.uint16]) -> NDArray[np.float32]:
        """(frames, rows, columns) to (frames, tubes, points), still in counts.

        A pixel at either end of the 16-bit scale is dead or saturated and is left out. A point
        with no other pixel is NaN.
        """
        pixels = counts.reshape(len(counts), -1).take(self._index, axis=1)
        if pixels.min() > 0 and pixels.max() < 0xFFFF:
            return pixels.mean(axis=1, dtype=np.float32)
        alive = (pixels > 0) & (pixels < 0xFFFF)
        with np.errstate(invalid="ignore"):
            return ((pixels * alive).sum(axis=1) / alive.sum(axis=1)).astype(np.float32)
