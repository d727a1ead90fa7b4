"""The newest window of tube profiles, kept small enough to analyse twice a second."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....analysis.arrays import Floats
from ....analysis.flux import Flux
from ...rig.tables.infrared import Infrared
from ..ring import Ring
from .profiles import flux_of_profiles

_ENOUGH_HZ = 18.0  # a faster camera's frames are averaged in groups

Room = Callable[[float, float], float]  # its temperature in °C between two times


class RecentProfiles:
    """The newest profiles. `every_frame`, which its owner fills, serves for a slow camera."""

    def __init__(self, settings: Infrared, rate_hz: float, every_frame: Ring, room_c: Room) -> None:
        self._room_c = room_c
        self._group = group = max(1, int(rate_hz / _ENOUGH_HZ))
        noise_k = settings.noise_k and settings.noise_k / math.sqrt(group)
        self._settings = settings.model_copy(update={"noise_k": noise_k})
        shape = (len(settings.tubes), settings.points)
        self.ring = (
            every_frame
            if group == 1
            else Ring(every_frame.capacity // group + 1, shape, np.float32)
        )
        self._waiting = (np.empty(0), np.empty((0, *shape), np.float32))
        self.unbroken_since_s = 0.0

    def restart(self, time_s: float) -> None:
        """The frames before this time are too old to go with those that follow."""
        self.unbroken_since_s = time_s - 1e-6
        self._waiting = (self._waiting[0][:0], self._waiting[1][:0])

    def add(self, time_s: Floats, profiles: Floats) -> None:
        if self._group > 1:
            time_s = np.concatenate([self._waiting[0], time_s])
            profiles = np.concatenate([self._waiting[1], profiles])
            whole = len(time_s) - len(time_s) % self._group
            self._waiting = (time_s[whole:], profiles[whole:])
            self.ring.append(self._means(time_s[:whole]), self._means(profiles[:whole]))

    def flux(self, after_s: float, until_s: float) -> Flux | None:
        """By the quick method, which takes a third of the default's time."""
        time_s, profiles = self.ring.between(after_s, until_s)
        room_c = self._room_c(after_s, until_s)
        flux = flux_of_profiles(self._settings, time_s, profiles.swapaxes(0, 1), room_c, "wiener")
        return flux and replace(flux, noise_k=flux.noise_k * math.sqrt(self._group))

    def _means(self, rows: Floats) -> Floats:
        return rows.reshape(-1, self._group, *rows.shape[1:]).mean(axis=1)
