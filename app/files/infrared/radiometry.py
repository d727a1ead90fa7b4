"""From a FLIR camera's counts to the temperature of the surface."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Radiometry(NamedTuple):
    """The scene's settings and the camera's Planck constants, as a FLIR file stores them."""

    emissivity: float
    distance_m: float
    reflected_k: float
    air_k: float
    window_k: float
    window_transmission: float
    humidity: float
    r1: float
    b: float
    f: float
    o: float
    r2: float
    air: tuple[float, ...]  # a1, a2, b1, b2 and X

    def signal(self, kelvin: float) -> float:
        """What a black body would give."""
        return self.r1 / (self.r2 * (np.exp(self.b / np.float64(kelvin)) - self.f)) - self.o

    def half_path_transmission(self) -> float:
        if not self.distance_m:
            return 1.0
        a1, a2, b1, b2, share = self.air
        humidity = self.humidity / 100 if self.humidity > 2 else self.humidity
        saturated = np.polyval([6.8455e-7, -2.7816e-4, 0.06939, 1.5587], self.air_k - 273.15)
        water = np.sqrt(humidity * np.exp(saturated))
        path = np.sqrt(self.distance_m / 2)
        first = np.exp(-path * (a1 + b1 * water))
        second = np.exp(-path * (a2 + b2 * water))
        return share * first + (1 - share) * second


@lru_cache(maxsize=8)
def celsius_table(camera: Radiometry) -> NDArray[np.float32]:
    """°C for each 16-bit count, NaN where there is none. A window stands halfway along the path."""
    with np.errstate(all="ignore"):
        air = camera.half_path_transmission()
        window = camera.window_transmission
        signal = np.arange(0x10000, dtype=np.float64)
        for passes, kelvin in (
            (air, camera.air_k),
            (window if 0 < window <= 1 else 1.0, camera.window_k),
            (air, camera.air_k),
            (camera.emissivity, camera.reflected_k),
        ):
            if passes != 1:
                signal = (signal - (1 - passes) * camera.signal(kelvin)) / passes
        kelvin = camera.b / np.log(camera.r1 / (camera.r2 * (signal + camera.o)) + camera.f)
        kelvin[[0, -1]] = np.nan  # dead and saturated pixels
        return np.where((kelvin > 0) & (kelvin < 1e4), kelvin - 273.15, np.nan).astype(np.float32)
