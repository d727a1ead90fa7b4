"""A simulated infrared camera: it draws the plant's walls and adds sensor noise."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..protocols import Frames, Identity
from .instruments import SampleClock
from .php import PulsatingPipe
from .php_fluid import TUBES

_KELVIN_PER_COUNT = 0.01
_NOISE_K = 0.05
_SPARE_NOISE = 1 << 21

Line = tuple[Sequence[float], Sequence[float]]


class SimulatedCamera:
    """A camera that sees `tubes`: (column, row) pixel pairs, from evaporator to condenser."""

    def __init__(
        self,
        plant: PulsatingPipe,
        samples: SampleClock,
        rng: np.random.Generator,
        *,
        shape: tuple[int, int],
        tubes: Sequence[Line],
        tube_width_px: float,
    ) -> None:
        self._plant = plant
        self._samples = samples
        self._shape = shape
        self._points = round(max(np.hypot(*np.subtract(*tube)) for tube in tubes)) + 1
        self._source = _paint(shape, tubes, tube_width_px, self._points)
        # Each frame takes its noise from its own place in one long record. That is much quicker
        # than drawing it afresh, and a frame is the same whichever others were read.
        noise = rng.standard_normal(self._source.size + _SPARE_NOISE, dtype=np.float32)
        self._noise = noise * np.float32(_NOISE_K / _KELVIN_PER_COUNT) + np.float32(0.5)
        self._key = int(rng.integers(1 << 31))
        self._streaming = False

    def open(self) -> Identity:
        return Identity("simulated infrared camera")

    def close(self) -> None:
        self.stop()

    def start(self) -> None:
        self._samples.due()
        self._streaming = True

    def stop(self) -> None:
        self._streaming = False

    def allow_shutter(self, allowed: bool) -> None:
        """This camera has none."""

    def read(self) -> Frames:
        numbers = self._samples.due() if self._streaming else np.empty(0)
        time_s = numbers / self._samples.rate_hz
        scene_c = np.full((len(time_s), TUBES * self._points + 1), self._plant.room_c)
        scene_c[:, :-1] = self._plant.wall_c(time_s, self._points).reshape(scene_c[:, :-1].shape)
        scene = np.minimum((scene_c + 273.15) / _KELVIN_PER_COUNT, 65_000).astype(np.float32)
        counts = np.empty((len(time_s), self._source.size), np.uint16)
        for frame, row, number in zip(counts, scene, numbers, strict=True):
            place = hash((self._key, int(number))) % _SPARE_NOISE
            frame[:] = row.take(self._source) + self._noise[place : place + len(frame)]
        return Frames(time_s, counts.reshape(-1, *self._shape), _KELVIN_PER_COUNT)


def _paint(
    shape: tuple[int, int], tubes: Sequence[Line], width_px: float, points: int
) -> NDArray[np.intp]:
    """For each pixel, which point of which tube it shows; the last index is the background."""
    rows, columns = np.indices(shape).reshape(2, -1)
    source = np.full(rows.size, TUBES * points)
    for number, (start, end) in enumerate(tubes):
        axis = np.subtract(end, start)
        length = float(np.hypot(*axis))
        x = columns - start[0]
        y = rows - start[1]
        along = (x * axis[0] + y * axis[1]) / length**2
        inside = np.abs(x * axis[1] - y * axis[0]) / length <= width_px / 2
        inside &= np.abs(along - 0.5) <= 0.5 + 1.0 / length
        point = np.rint(np.clip(along[inside], 0.0, 1.0) * (points - 1)).astype(np.intp)
        source[inside] = number % TUBES * points + point
    return source
