"""Heat flux from the fluid to a thin tube wall, from the wall's outer temperature."""

from functools import partial

import numpy as np

from ..arrays import Floats
from ..wall import Flux, Wall
from .adaptive import adaptive_flux
from .blemishes import usable
from .gaussian import gaussian_flux

__all__ = ["Flux", "Wall", "wall_flux"]

MIN_FRAMES = 32
MIN_POINTS = 8
METHODS = {
    "adaptive": adaptive_flux,
    "wiener": partial(adaptive_flux, sharpen=False),
    "pagliarini": gaussian_flux,
}


def wall_flux(
    time_s: Floats,
    wall_c: Floats,
    wall: Wall,
    ambient_c: float,
    *,
    noise_k: float | None = None,
    method: str = "adaptive",
) -> Flux | None:
    """Flux for profiles shaped (tubes, time, z), or None with too few usable frames.

    Frames that are blank, show the shutter or repeat the one before are left out of the result.
    The frames' own times are used, so a dropped one makes no spike. Without `noise_k` the noise
    is estimated from the profiles.
    """
    time_s = np.asarray(time_s, float)
    shape = np.shape(wall_c)
    if method not in METHODS:
        raise ValueError(f'there is no method "{method}"; choose from {", ".join(METHODS)}')
    if len(shape) != 3 or shape[1:2] != time_s.shape or not shape[0] or shape[2] < MIN_POINTS:
        raise ValueError(
            f"wall_c is {shape}, not (tubes, {time_s.size} times, {MIN_POINTS} or more points)"
        )
    if len(time_s) >= MIN_FRAMES:
        time_s, wall_c = usable(time_s, wall_c, wall)
    if len(time_s) < MIN_FRAMES:
        return None
    noise_k = None if noise_k is None else float(noise_k)
    return METHODS[method](time_s, wall_c, wall, float(ambient_c), noise_k)
