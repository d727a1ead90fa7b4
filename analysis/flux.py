"""Heat flux from the fluid to a thin tube wall, from the wall's outer temperature.

The energy balance is Pagliarini 2021, eq. 3. It needs dT/dt and d²T/dz², and both amplify noise.
So each profile is reduced to a few Legendre shapes along the tube, and each shape's history is
Wiener-filtered: a shape or a frequency that holds only noise is dropped, without any tuning.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.fft import dct, idct

from .arrays import Floats, moving_mean

LEAST_FRAMES = 32
_SHAPES = 10
_SPECTRUM_BINS = 21  # smoothing of the spectrum that the filter is read from
_SIGNIFICANT = 4.5  # standard deviations
_FLOOR_BAND_HZ = 2.0  # a metal wall hides the fluid's faster changes


@dataclass(frozen=True)
class Wall:
    inner_radius_m: float
    outer_radius_m: float
    length_m: float  # from the first point of a profile to the last
    conductivity_w_per_m_k: float
    density_kg_per_m3: float
    specific_heat_j_per_kg_k: float
    ambient_resistance_m2_k_per_w: float

    @property
    def thickness_m(self) -> float:
        """Metal volume for each unit of inner surface."""
        return (self.outer_radius_m**2 - self.inner_radius_m**2) / (2 * self.inner_radius_m)


@dataclass(frozen=True)
class Flux:
    time_s: Floats
    w_per_m2: NDArray[np.float32]  # (tubes, time, z), positive from fluid to wall
    noise_k: float  # of one point of a profile
    floor_w_per_m2: float  # the rms flux that this noise would fake if nothing filtered it


def wall_flux(time_s: Floats, wall_c: Floats, wall: Wall, ambient_c: float) -> Flux | None:
    """Flux for profiles shaped (tubes, time, z), or None with too few usable frames.

    Frames that are unusable, or that repeat the one before (a shutter freeze), are left out of
    the result. The frames' own times are used, so a dropped one makes no spike.
    """
    time_s, wall_c = _usable(time_s, wall_c)
    if len(time_s) < LEAST_FRAMES:
        return None
    shapes, curvature = _legendre_shapes(wall_c.shape[2], wall.length_m)
    level_c = float(wall_c[:, 0].mean())
    excess = (wall_c - level_c).astype(np.float32)
    history = (excess @ shapes.astype(np.float32)).swapaxes(1, 2).astype(float)
    noise_k, pattern_k = _noise(excess, shapes)

    even_s = np.linspace(time_s[0], time_s[-1], round(np.ptp(time_s) / _step_s(time_s)) + 1)
    step_s = float(even_s[1] - even_s[0])
    smooth, level_noise_k = _denoise(_resample(time_s, history, even_s), noise_k, pattern_k)
    rate = _resample(even_s, _derivative(smooth, step_s), time_s)
    smooth = _resample(even_s, smooth, time_s)

    storage = wall.density_kg_per_m3 * wall.specific_heat_j_per_kg_k * wall.thickness_m
    conduction = wall.conductivity_w_per_m_k * wall.thickness_m
    loss = wall.outer_radius_m / wall.inner_radius_m / wall.ambient_resistance_m2_k_per_w
    weights = np.concatenate([rate, smooth], axis=1).swapaxes(1, 2).astype(np.float32)
    terms = np.hstack([storage * shapes, loss * shapes - conduction * curvature])
    flux = weights @ terms.T.astype(np.float32)
    flux += np.float32(loss * (level_c - ambient_c))

    band_hz = min(_FLOOR_BAND_HZ, 0.5 / step_s)
    rate_noise = 2 * math.pi * math.sqrt(band_hz**3 / 3 * 2 * step_s)
    floor = storage * rate_noise * level_noise_k / math.sqrt(len(shapes))
    return Flux(time_s, flux, noise_k, floor)


def _step_s(time_s: Floats) -> float:
    return float(np.median(np.diff(time_s)))


def _usable(time_s: Floats, wall_c: Floats) -> tuple[Floats, Floats]:
    """Drop frozen and mostly blank frames; bridge single blank points along the tube."""
    blank = ~np.isfinite(wall_c)
    keep = np.ones(len(time_s), dtype=bool)
    if blank.any():
        keep = (blank.mean(axis=2) < 0.25).all(axis=0)
        wall_c, z = wall_c.copy(), np.arange(wall_c.shape[2])
        for tube, frame in np.argwhere(blank.any(axis=2) & keep):
            known = ~blank[tube, frame]
            wall_c[tube, frame] = np.interp(z, z[known], wall_c[tube, frame, known])
    keep[1:] &= (np.diff(time_s) > 0) & (wall_c[:, 1:] != wall_c[:, :-1]).any(axis=(0, 2))
    return (time_s, wall_c) if keep.all() else (time_s[keep], wall_c[:, keep])


def _legendre_shapes(points: int, length_m: float) -> tuple[Floats, Floats]:
    """Orthonormal polynomials on the profile's points, and their second derivatives in z."""
    count = min(_SHAPES, max(3, points // 3))
    x = np.linspace(-1.0, 1.0, points)
    shapes, triangle = np.linalg.qr(legendre.legvander(x, count - 1))
    second = legendre.legder(np.linalg.inv(triangle), 2, scl=2.0 / length_m)
    return shapes, legendre.legval(x, second).T


def _noise(excess: Floats, shapes: Floats) -> tuple[float, float]:
    """What the shapes leave unexplained: the part that flickers, and the camera's fixed pattern."""
    points, count = shapes.shape
    some = excess[:, :: max(1, excess.shape[1] // 64)].astype(float)
    left = (some - some @ shapes @ shapes.T) * math.sqrt(points / max(points - count, 1))
    flicker = float(left.var(axis=1, ddof=1).mean())
    pattern = float(np.mean(left.mean(axis=1) ** 2)) - flicker / some.shape[1]
    return math.sqrt(flicker), math.sqrt(max(pattern, 0.0))


def _denoise(history: Floats, noise_k: float, pattern_k: float) -> tuple[Floats, float]:
    """Filter (tubes, shapes, time) along time. Also gives the noise of the flat shape."""
    frames = history.shape[-1]
    ramp = np.linspace(-1.0, 1.0, frames)
    ramp /= np.linalg.norm(ramp)
    mean, drift = history.mean(axis=-1, keepdims=True), (history @ ramp)[..., None]
    # The cosine transform mirrors the record, so its two ends need not match as in an FFT.
    spectrum = np.asarray(dct(history - mean - drift * ramp, norm="ortho"))

    # Flicker of the whole frame leaves no residual along z, but shows at the top of the spectrum.
    top = np.median(spectrum[..., 2 * frames // 3 :] ** 2, axis=(0, 2)) / 0.455
    variance = np.maximum(top, max(noise_k**2, 1e-12))[:, None]
    power = moving_mean(spectrum**2, _SPECTRUM_BINS) / variance
    # The most that noise alone reaches: a chi-squared quantile, after Wilson and Hilferty.
    spread = 2.0 / 9.0 / np.convolve(np.ones(frames), np.ones(_SPECTRUM_BINS), "same")
    chance = (1.0 - spread + _SIGNIFICANT * np.sqrt(spread)) ** 3
    gain = np.where(power > chance, 1.0 - 1.0 / np.maximum(power, 1.0), 0.0)

    real_mean = mean**2 > _SIGNIFICANT**2 * (variance / frames + pattern_k**2)
    real_mean[:, :2] = True  # level and slope have no curvature, so their noise does no harm
    real_drift = drift**2 > _SIGNIFICANT**2 * variance
    smooth = np.asarray(idct(spectrum * gain, norm="ortho"))
    return smooth + mean * real_mean + drift * real_drift * ramp, math.sqrt(variance[0, 0])


def _derivative(values: Floats, step_s: float) -> Floats:
    """Fourth-order central differences; second-order ones lose 8 % at 2 Hz and 18 frames/s."""
    rate = np.gradient(values, step_s, axis=-1)
    near, far = values[..., 3:-1] - values[..., 1:-3], values[..., 4:] - values[..., :-4]
    rate[..., 2:-2] = (8.0 * near - far) / (12.0 * step_s)
    return rate


def _resample(time_s: Floats, values: Floats, new_s: Floats) -> Floats:
    """Linear interpolation along the last axis."""
    place = np.interp(new_s, time_s, np.arange(len(time_s)))
    low = np.minimum(place.astype(int), len(time_s) - 2)
    share = place - low
    return values[..., low] * (1.0 - share) + values[..., low + 1] * share
