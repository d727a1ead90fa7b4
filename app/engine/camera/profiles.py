"""From a camera's frames to tube profiles and heat flux, as the rig describes the tubes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....analysis.arrays import Floats
from ....analysis.flow import Lag, neighbour_lag
from ....analysis.flux import MIN_POINTS, Flux, wall_flux
from ....analysis.modes import Activity, measure_activity
from ....analysis.tubes import TubeSampler
from ....analysis.wall import inner_points
from ....drivers.protocols import Frames
from ...rig.rig import CameraDevice, Rig
from ...rig.tables.infrared import Infrared, Tube


@dataclass(frozen=True)
class Analysis:
    """What is kept of one window of flux. The last two are rms over the active tubes, or NaN."""

    activity: Activity
    lag: Lag | None
    noise_k: float
    size_w_per_m2: float
    error_w_per_m2: float

    @classmethod
    def of(cls, flux: Flux, settings: Infrared) -> "Analysis":
        activity = measure_activity(flux, settings.thresholds)
        active = activity.active(settings.thresholds)
        points = flux.w_per_m2.shape[2]
        some = flux.w_per_m2[:, :, inner_points(points)][:, :, :: max(1, points // 10)]
        size, error = (
            math.sqrt(np.mean(each[active] ** 2)) if active.any() else math.nan
            for each in (some, flux.error_w_per_m2)
        )
        return cls(activity, neighbour_lag(flux, active), flux.noise_k, size, error)


class Profiler:
    """Samples the temperature along each tube in a camera's frames."""

    def __init__(self, device: CameraDevice, settings: Infrared) -> None:
        shape = (device.height_px, device.width_px)
        self._sampler = TubeSampler(settings.lines, settings.tube_width_px, settings.points, shape)

    def celsius(self, frames: Frames) -> Floats:
        """Shaped (frames, tubes, points)."""
        kelvin = self._sampler.profiles(frames.counts) * np.float32(frames.kelvin_per_count)
        return kelvin - np.float32(273.15)


def flux_of_profiles(
    settings: Infrared, time_s: Floats, wall_c: Floats, room_c: float, method: str = "adaptive"
) -> Flux | None:
    """`wall_c` is shaped (tubes, time, z)."""
    return wall_flux(
        time_s, wall_c, settings.metal, room_c, noise_k=settings.noise_k, method=method
    )


def flux_of_frames(
    rig: Rig,
    frames: Iterable[Frames],
    after_s: float = -math.inf,
    until_s: float = math.inf,
    method: str = "adaptive",
    read: Callable[[str], Floats] | None = None,
) -> Flux | None:
    """From the frames with `after_s` < time <= `until_s`. None if too few are usable.

    `read` gives a channel's values over that time, if there are channels.
    """
    assert rig.infrared
    assert rig.camera
    profiler = Profiler(rig.camera[1], rig.infrared)
    times = []
    profiles = []
    for block in frames:
        first, last = np.searchsorted(block.time_s, (after_s, until_s), side="right")
        if first < last:
            times.append(block.time_s[first:last])
            profiles.append(profiler.celsius(block)[first:last])
        if last < len(block.time_s):
            break
    if not times:
        return None
    wall_c = np.concatenate(profiles).swapaxes(0, 1)
    return flux_of_profiles(
        rig.infrared, np.concatenate(times), wall_c, rig.flux_room_c(read), method
    )


def fitted_to_image(rig: Rig, frames: NDArray, *, always: bool = False) -> tuple[Rig, str | None]:
    """The rig for frames (n, rows, columns), and a warning if its own tubes were set aside.

    They are when its camera has another size. Raises `ValueError` if no tubes can be found then.
    """
    assert rig.infrared
    assert rig.camera
    name, device = rig.camera
    height, width = frames.shape[1:]
    if (device.height_px, device.width_px) == (height, width) and not always:
        return rig, None
    from ....analysis.tube_finding import find_tubes

    found = find_tubes(frames)
    if not found:
        raise ValueError(
            f"no tubes can be seen in the {width} × {height} image; "
            "give the rig a camera of that size, and place its tubes"
        )
    length_px = found.lines[0].length_px
    tubes = {
        "tubes": [Tube(start=list(line.start), end=list(line.end)) for line in found.lines],
        "tube_width_px": found.width_px,
        "points": max(min(rig.infrared.points, round(length_px) + 1), MIN_POINTS),
    }
    camera = device.model_copy(update={"width_px": width, "height_px": height})
    changed = {
        "infrared": rig.infrared.model_copy(update=tubes),
        "devices": rig.devices | {name: camera},
    }
    return rig.model_copy(update=changed), (
        f"Tubes found in the {width} × {height} image are used instead of the rig's: "
        f"{len(found.lines)}, each {length_px:.0f} pixels long, "
        f"which is taken as the rig's {rig.infrared.length_m * 1000:g} mm"
    )
