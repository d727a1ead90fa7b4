"""How the temperatures of the simulated oscillating heat pipe swing.

This is a description fitted to Monroe 2017 (figures 5-12), not a two-phase flow solver. The swing
is a sum of tones with random phases: irregular, yet known at any instant.
"""

import numpy as np
from numpy.typing import NDArray

from .plant import Array

ADIABATIC_M = 0.10
_TONES = 140
_WALL_LAG_S = 1.5
_WALL_DELAY_S = 0.7  # the glue under the thermocouple
_TUBES_APART = 4


class Swing:
    """The oscillation of the fluid's and the wall's temperatures about their means."""

    def __init__(self, rng: np.random.Generator) -> None:
        edges_hz = 0.04 + 6.0 * np.linspace(0.0, 1.0, _TONES + 1) ** 1.5
        self._widths_hz = np.diff(edges_hz)
        self._hertz = edges_hz[:-1] + self._widths_hz * rng.uniform(0.3, 0.7, _TONES)
        self._omega = 2 * np.pi * self._hertz
        self._phases = np.exp(2j * np.pi * rng.random((_TONES, _TUBES_APART)))
        self._through_wall = np.exp(-1j * self._omega * _WALL_DELAY_S) / (
            1 + 1j * self._omega * _WALL_LAG_S
        )
        self._bulk = self._shaped(self._hertz / (1 + (self._hertz / 0.22) ** 2) ** 1.3)

    def tones(self, time_s: Array) -> NDArray[np.complex128]:
        """Times `amplitudes`, the real part is the swing in kelvin."""
        return np.exp(1j * np.outer(time_s, self._omega))

    def amplitudes(
        self, load_w: float, position_m: Array, on_wall: Array, tube: Array
    ) -> NDArray[np.complex128]:
        """(tones, sensors). Slugs beat faster under more load, and fade towards the condenser."""
        heat = min(max((load_w - 60.0) / 240.0, -0.1), 1.5)
        peak_hz = 1.85 + 1.25 * heat
        slugs = self._shaped(np.exp(-(((self._hertz - peak_hz) / (0.36 * peak_hz)) ** 2)))
        reach = np.interp(position_m / ADIABATIC_M, [0.1, 0.5, 0.9], [1.0, 0.85, 0.11])
        size_k = np.hypot(
            (0.62 + 0.04 * heat) * self._bulk[:, None], np.outer(slugs, (0.7 + 0.05 * heat) * reach)
        )
        passed = np.where(on_wall, self._through_wall[:, None], 1.0)
        return size_k * passed * self._phases[:, tube % _TUBES_APART]

    def _shaped(self, density: Array) -> Array:
        """Amplitudes with this spectrum, and an rms of 1."""
        weights = density * np.sqrt(self._widths_hz)
        return weights * np.sqrt(2.0 / np.sum(weights**2))
