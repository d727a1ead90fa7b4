"""A stream of any length reduced to what a figure can show, with its peaks and gaps."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...analysis.arrays import Floats
from ..record.contents import RunSnapshot
from ..record.layout import StreamInfo


class Envelope(NamedTuple):
    """A row for each bucket of time. A row of NaN stands for a gap."""

    time_s: Floats
    mean: Floats
    low: Floats
    high: Floats

    def draw(self, axes: Axes, x: Floats, column: int, colour: str) -> Line2D:
        low = self.low[:, column]
        high = self.high[:, column]
        if (high > low).any():
            axes.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0)
        present = np.pad(np.isfinite(self.mean[:, column]), 1)
        alone = present[1:-1] & ~present[:-2] & ~present[2:]
        dots = {"marker": ".", "markersize": 2, "markevery": alone} if alone.any() else {}
        return axes.plot(x, self.mean[:, column], color=colour, linewidth=0.8, **dots)[0]

    def between(self, after_s: float, until_s: float) -> "Envelope":
        inside = (after_s < self.time_s) & (self.time_s <= until_s)
        return Envelope(*(each[inside] for each in self))


def envelope(run: RunSnapshot, stream: StreamInfo, edges_s: Floats) -> Envelope:
    """Each bucket ends at one of the rising `edges_s`."""
    shape = (len(edges_s) + 1, len(stream.columns) + 1)  # the first column is the time
    total = np.zeros(shape)
    count = np.zeros(shape)
    low = np.full(shape, np.nan)
    high = np.full(shape, np.nan)
    for piece in run.pieces(stream):
        rows = np.column_stack([piece.time_s, piece.values])
        present = np.abs(rows) < 1e100
        rows[~present] = np.nan
        buckets = np.searchsorted(edges_s, piece.time_s)
        starts = np.flatnonzero(np.diff(buckets, prepend=-1))
        at = buckets[starts]
        np.add.at(total, at, np.add.reduceat(np.where(present, rows, 0.0), starts))
        np.add.at(count, at, np.add.reduceat(present.astype(float), starts))
        np.fmin.at(low, at, np.fmin.reduceat(rows, starts))
        np.fmax.at(high, at, np.fmax.reduceat(rows, starts))
    mean = total / np.where(count > 0, count, np.nan)
    mean, low, high = (each[count[:, 0] > 0] for each in (mean, low, high))
    breaks = 1 + np.flatnonzero(low[1:, 0] - high[:-1, 0] > (stream.longest_step_s or np.inf))
    return Envelope(
        np.insert(mean[:, 0], breaks, mean[breaks, 0]),
        *(np.insert(each[:, 1:], breaks, np.nan, axis=0) for each in (mean, low, high)),
    )
