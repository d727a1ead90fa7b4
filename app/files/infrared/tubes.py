"""Wall temperatures that are already sampled along the tubes, shown as a camera would see them."""

from dataclasses import replace

import numpy as np

from .clip import Images
from .footage import Footage

ROWS_A_TUBE = 8


def tubes_as_footage(array: Footage) -> Footage:
    """Footage from an .npy of (tubes, time, z), which was opened as if each tube were a frame."""
    profiles = np.stack(list(array.images()), axis=1, dtype=np.float32)
    frames, tubes, points = profiles.shape

    def images() -> Images:
        for profile in profiles:
            yield np.repeat(profile, ROWS_A_TUBE, axis=0)

    shape = (tubes * ROWS_A_TUBE, points)
    clip = replace(array.clips[0], frames=frames, shape=shape, images=images)
    time_s = np.arange(frames, dtype=np.float64) / array.rate_hz if array.rate_hz else None
    return replace(array, clips=(clip,), time_s=time_s)
