"""Frames come when they come; filters need even steps. This goes from one to the other."""

import numpy as np

from ..arrays import Floats
from ..sampling import usual_step_s

_MAX_GAP = 40  # steps; a longer gap is bridged as if it were this long
_SMOOTH_GAP = 2.5  # steps; a cubic across a longer gap would blow up the noise at its sides


class EvenTime:
    """Resamples from the frames' times to even steps and back, along the last axis."""

    def __init__(self, time_s: Floats) -> None:
        step_s = usual_step_s(time_s, many_gaps=True)
        steps = np.minimum(np.diff(time_s) / step_s, _MAX_GAP)
        places = np.concatenate([[0.0], np.cumsum(steps)])
        self._even = np.arange(round(places[-1]) + 1.0)
        self._places = places * self._even[-1] / places[-1]
        self.step_s = step_s * float(places[-1] / self._even[-1])
        self._same = len(places) == len(self._even) and np.allclose(places, self._even, 0, 1e-3)
        gaps = np.flatnonzero(steps > _SMOOTH_GAP)
        ends = np.rint([self._places[gaps], self._places[gaps + 1]]).astype(int).T
        self.gaps = [slice(before + 1, after) for before, after in ends]  # bridged by lines

    def spread(self, values: Floats) -> Floats:
        return values if self._same else _interpolate(self._places, values, self._even)

    def gather(self, values: Floats) -> Floats:
        return values if self._same else _interpolate(self._even, values, self._places)


def _interpolate(known: Floats, values: Floats, wanted: Floats) -> Floats:
    """Cubic, because straight lines lose 6 % of a 2 Hz swing at 18 frames/s."""
    before = np.clip(np.searchsorted(known, wanted, side="right") - 1, 0, len(known) - 2)
    rows = np.clip(before - 1, 0, len(known) - 4) + np.arange(4)[:, None]
    in_gap = known[before + 1] - known[before] > _SMOOTH_GAP
    used = ~in_gap | (rows == before) | (rows == before + 1)
    nodes = known[rows]
    weights = used.astype(float)
    for one, other in np.argwhere(~np.eye(4, dtype=bool)):  # Lagrange's formula
        share = (wanted - nodes[other]) / (nodes[one] - nodes[other])
        weights[one] *= np.where(used[other], share, 1.0)
    weights = weights.astype(values.dtype)
    return np.sum([values.take(rows[n], axis=-1) * weights[n] for n in range(4)], axis=0)
