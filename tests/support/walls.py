"""Tube walls whose heat flux is known. They owe nothing to the estimator or the simulator."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs

from heatbench.analysis.flux import Wall

RATE_HZ = 18.0
AMBIENT_C = 22.0
Z_M = np.linspace(0.0, 0.069, 195)
WALL = Wall(1.5e-3, 2.5e-3, 0.069, 201, 2700, 900, 0.1)
# The php rig's wall, for each square metre of its inner surface (Pagliarini 2021, eq. 3).
_METAL_M = (2.5e-3**2 - 1.5e-3**2) / (2 * 1.5e-3)
_STORAGE, _CONDUCTION, _LOSS = 2700 * 900 * _METAL_M, 201 * _METAL_M, 2.5 / 1.5 / 0.1
_STEPS = 10  # a frame
_BEYOND = 60  # points of wall outside the view, at each end


class Known(NamedTuple):
    time_s: np.ndarray
    wall_c: np.ndarray  # (time, z)
    w_per_m2: np.ndarray

    def seen(self, seed=0, noise_k=0.05, tubes=1):
        """As a camera gives it: (tubes, time, z)."""
        noise = np.random.default_rng(seed).standard_normal((tubes, *self.wall_c.shape), "f4")
        return self.wall_c + noise_k * noise

    def error_percent(self, w_per_m2, time_s=None):
        """Relative rms, leaving out 1 s and 20 points at the edges."""
        time_s = self.time_s if time_s is None else time_s
        inner = (time_s >= 1) & (time_s <= self.time_s[-1] - 1)
        true = self.w_per_m2[np.rint(time_s[inner] * RATE_HZ).astype(int), 20:-20]
        return 100 * np.sqrt(np.mean((w_per_m2[..., inner, 20:-20] - true) ** 2) / np.mean(true**2))


def wave(hertz, w_per_m2, wavelength_m=0.15, *, mean_c=35.0, drop_k=5.0, seconds=60, phase=1.0):
    """A travelling sine of flux, and the wall's exact answer to it."""
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    omega, k = 2 * np.pi * hertz, 2 * np.pi / wavelength_m
    swing = w_per_m2 * np.exp(1j * (omega * time_s[:, None] - k * Z_M + phase))
    still_c = mean_c + drop_k * (0.5 - Z_M / Z_M[-1])
    wall_c = still_c + (swing / (1j * omega * _STORAGE + _CONDUCTION * k**2 + _LOSS)).real
    return Known(time_s, wall_c, swing.real + _LOSS * (still_c - AMBIENT_C))


def front(
    hertz,
    w_per_m2,
    width_m,
    *,
    stroke_m=0.025,
    irregular=0.0,
    stop_s=0.3,
    mean_c=35.0,
    drop_k=5.0,
    seconds=60,
):
    """Warm fluid behind a front and cold before it, going to and fro, and at rest 5 s in 17.

    `irregular` is the share of the stroke that comes from other, unrelated frequencies.
    """
    rng = np.random.default_rng(7)
    others, phases = hertz * rng.uniform(0.3, 1.5, 12), rng.uniform(0, 2 * np.pi, 12)

    def flux(time_s, z_m):
        wander = np.sin(2 * np.pi * others * time_s + phases).sum(axis=1, keepdims=True) / 12**0.5
        swing = (1 - irregular) * np.sin(2 * np.pi * hertz * time_s) + irregular * wander
        moving = 0.5 + 0.5 * np.tanh((np.abs(time_s % 17 - 10.5) - 2.5) / stop_s)
        return w_per_m2 * moving * np.tanh((Z_M[-1] / 2 + stroke_m * swing - z_m) / width_m)

    return finite_differences(flux, mean_c, drop_k, seconds)


def finite_differences(flux, mean_c, drop_k, seconds):
    """Crank-Nicolson, on a wall longer than the view with its ends held at fixed temperatures."""
    step_m, step_s = Z_M[1], 1 / RATE_HZ / _STEPS
    z_m = np.arange(-_BEYOND, len(Z_M) + _BEYOND) * step_m
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    still_c = mean_c + drop_k * (0.5 - z_m / Z_M[-1])
    side = np.full(len(z_m) - 1, -_CONDUCTION / step_m**2 / 2)
    middle = np.full(len(z_m), _STORAGE / step_s + _CONDUCTION / step_m**2 + _LOSS / 2)
    factors = dgttrf(side, middle, side)[:5]
    excess_k, frames = np.zeros(len(z_m)), []
    for start_s in time_s:
        frames.append(still_c + excess_k)
        for source in flux(start_s + (np.arange(_STEPS)[:, None] + 0.5) * step_s, z_m):
            halfway = dgttrs(*factors, 2 * _STORAGE / step_s * excess_k + source)[0]
            excess_k = halfway - excess_k
    view = slice(_BEYOND, -_BEYOND)
    true = flux(time_s[:, None], Z_M) + _LOSS * (still_c[view] - AMBIENT_C)
    return Known(time_s, np.array(frames)[:, view], true)


def idle(noise_k=0.05, seed=0, *, tubes=13, mean_c=35.0, seconds=60):
    """Times, and the profiles of a pipe in which nothing moves."""
    still = wave(1.0, 0.0, mean_c=mean_c, seconds=seconds)
    return still.time_s, still.seen(seed, noise_k, tubes)
