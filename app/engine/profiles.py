"""From a camera's frames to tube profiles and heat flux, as the rig describes the tubes."""

import math
from collections.abc import Iterable

import numpy as np

from ...analysis.flux import Flux, wall_flux
from ...analysis.tubes import TubeSampler
from ...drivers.protocols import Frames
from ..rig.rig import Rig


def flux_of_frames(
    rig: Rig, frames: Iterable[Frames], after_s: float = -math.inf, until_s: float = math.inf
) -> Flux | None:
    """From the frames with `after_s` < time <= `until_s`. None if too few are usable."""
    assert rig.infrared
    assert rig.camera
    settings, device = rig.infrared, rig.camera[1]
    shape = (device.height_px, device.width_px)
    sampler = TubeSampler(settings.lines, settings.tube_width_px, settings.points, shape)
    times, profiles = [], []
    for block in frames:
        first, last = np.searchsorted(block.time_s, (after_s, until_s), side="right")
        if first < last:
            times.append(block.time_s[first:last])
            counts = sampler.profiles(block.counts[first:last])
            profiles.append(counts * np.float32(block.kelvin_per_count) - np.float32(273.15))
        if last < len(block.time_s):
            break
    if not times:
        return None
    wall_c = np.concatenate(profiles).swapaxes(0, 1)
    return wall_flux(np.concatenate(times), wall_c, settings.metal, settings.ambient_c)
