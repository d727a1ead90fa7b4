"""An infrared recording, in one file or many."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np

from ....drivers.protocols import Frames
from ...errors import InputError
from ..model import Floats
from .clip import CELSIUS, Clip, Image

_BLOCK_PIXELS = 2_000_000
_KELVIN_PER_COUNT = ((250.0, 0.01), (900.0, 0.025), (np.inf, 0.1))  # up to this many °C


@dataclass(frozen=True)
class Footage:
    """A recording. `time_s` rises from 0, or is None if neither frames nor options tell it."""

    clips: tuple[Clip, ...]
    time_s: Floats | None
    start: datetime | None  # of the first frame, if the files have dates
    time_of_day_s: float | None  # of the first frame, if they have a clock
    warnings: tuple[str, ...]

    @property
    def path(self) -> Path:
        return self.clips[0].path

    @property
    def frames(self) -> int:
        return sum(clip.frames for clip in self.clips)

    @property
    def height(self) -> int:
        return self.clips[0].shape[0]

    @property
    def width(self) -> int:
        return self.clips[0].shape[1]

    @property
    def unit(self) -> str:
        """°C or counts."""
        return self.clips[0].unit or CELSIUS

    @property
    def rate_hz(self) -> float | None:
        if self.time_s is None or len(self.time_s) < 2:
            return None
        return float(1 / np.median(np.diff(self.time_s)))

    def first_image(self) -> Image:
        return self.clips[0].first_image()

    def images(self) -> Iterator[Image]:
        """Each frame as (rows, columns) in `unit`, with NaN for a pixel that has no value."""
        for clip in self.clips:
            yield from clip.images()

    def first_images(self, count: int) -> Image:
        """Shaped (frames, rows, columns). Damaged ones after the first are passed over."""
        later = (image for _, image in islice(self._numbered([]), 1, count))
        return np.stack([self.first_image(), *later], dtype=np.float32)

    def for_camera(self, rate_hz: float) -> "Footage":
        """Checks that it can stand in for a rig's camera, whose rate serves if it has no times."""
        if self.unit != CELSIUS:
            raise InputError(
                f"{self.path}: the pixels are counts, not temperatures. Give --counts-table, "
                "or --pixel-unit if they are linear in temperature"
            )
        if self.time_s is not None:
            return self
        note = f"the frames have no times and are taken at the rig's {rate_hz:g} Hz"
        warning = f"{self.path}: {note}. --rate changes that"
        time_s = np.arange(self.frames, dtype=np.float64) / rate_hz
        return replace(self, time_s=time_s, warnings=(*self.warnings, warning))

    def blocks(self, faults: list[str] | None = None) -> Iterator[Frames]:
        """The frames as a camera gives them, a few at a time. A missing pixel is 0.

        With `faults`, damage that shows only now is noted there and costs the rest of one file.
        """
        assert self.time_s is not None and self.unit == CELSIUS, "call for_camera first"
        hot_c = np.percentile(np.nan_to_num(self.first_image()), 99)
        step_k = next(step_k for max_c, step_k in _KELVIN_PER_COUNT if hot_c <= max_c)
        numbered = self._numbered(faults)
        count = _BLOCK_PIXELS // (self.width * self.height) + 1
        while some := list(islice(numbered, count)):
            numbers, images = zip(*some, strict=True)
            scaled = (np.stack(images, dtype=np.float32) + 273.15) / step_k
            counts = np.fmin(np.fmax(np.rint(scaled), 0), 0xFFFF).astype(np.uint16)
            yield Frames(self.time_s[list(numbers)], counts, step_k)

    def _numbered(self, faults: list[str] | None) -> Iterator[tuple[int, Image]]:
        first = 0
        for clip in self.clips:
            try:
                yield from enumerate(clip.images(), first)
            except InputError as error:
                if faults is None:
                    raise
                faults.append(f"{error}. The rest of this file is left out")
            first += clip.frames
