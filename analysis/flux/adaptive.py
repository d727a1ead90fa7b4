"""The default flux method. It has nothing to tune.

Each profile is reduced to a few smooth shapes along the tube, and each shape's history is
Wiener-filtered: a shape or a frequency that holds only noise is dropped. `harmonics` then wins
back what a sharp front has under the noise, and `jolts` the sudden starts and stops.
"""

import math

import numpy as np
from scipy import ndimage

from ..arrays import Floats
from ..wall import Flux, Wall, inner_points
from .even_time import EvenTime
from .harmonics import Harmonics
from .shapes import Shapes, measure_noise, shapes_of
from .wiener import cosines, fill_gaps, from_cosines, jolts, main_swing, smoothed, wiener_gain

_SIGNIFICANT = 4.5  # standard deviations
_MIN_NOISE_K = 1e-3
_FLOOR_BAND_HZ = 2.0  # a metal wall hides the fluid's faster changes
_REACH = 4  # frames on each side that a time derivative uses
_NOISE_BINS = 61
_HARMONICS_OF_PHASE = 10
_HARMONICS_OF_PROFILE = 5


def adaptive_flux(
    time_s: Floats,
    wall_c: Floats,
    wall: Wall,
    ambient_c: float,
    noise_k: float | None,
    *,
    sharpen: bool = True,
) -> Flux:
    """The wall's flux by the default method. Without `sharpen`, by the Wiener filter alone."""
    shapes = shapes_of(wall_c.shape[2], wall)
    even = EvenTime(time_s)
    count = shapes.kept.shape[1]
    flicker_k, pattern_k = measure_noise(wall_c, wall)
    noise_k = max(noise_k or flicker_k, _MIN_NOISE_K)
    columns = np.hstack([shapes.kept, shapes.spare])
    history = even.spread(np.stack([columns.T @ (tube - ambient_c).T for tube in wall_c]))

    ramp = np.linspace(-1, 1, history.shape[2], dtype=np.float32)
    ramp /= np.linalg.norm(ramp)
    mean = history.mean(axis=2, keepdims=True)
    drift = (history - mean) @ ramp[:, None]
    spectrum = fill_gaps(cosines(history - mean - drift * ramp) / noise_k, even.gaps) * noise_k
    method = _Filter(shapes, wall, even.step_s, _noise_spectrum(spectrum, count, noise_k))
    smooth, error_w_per_m2 = method.denoise(spectrum[:, :count], sharpen)

    mean = mean[:, :count]
    drift = drift[:, :count]
    slow_k = _SIGNIFICANT * method.noise_k[:, :1]
    real_mean = mean**2 > slow_k**2 / len(ramp) + (_SIGNIFICANT * pattern_k) ** 2
    real_mean[:, :2] = True  # level and slope have no curvature, so their noise does no harm
    smooth += mean * real_mean + drift * (np.abs(drift) > slow_k) * ramp
    flux: Floats = even.gather(method.with_rates(smooth)).swapaxes(1, 2) @ method.balance.T

    band_hz = min(_FLOOR_BAND_HZ, 0.5 / even.step_s)
    rate_noise = 2 * math.pi * math.sqrt(band_hz**3 / 3 * 2 * even.step_s)
    level_noise_k = float(np.median(method.noise_k[0])) / math.sqrt(len(columns))
    floor = wall.storage_j_per_m2_k * rate_noise * level_noise_k
    return Flux(time_s, flux, noise_k, floor, error_w_per_m2)


def _noise_spectrum(spectrum: Floats, count: int, noise_k: float) -> Floats:
    """The rms noise of each shape at each frequency: `noise_k`, unless there is clearly more.

    Flicker of the whole frame shows in the smoothest shapes at the top of the spectrum, and a
    camera that averages its frames shows in the spare shapes at the bottom.
    """
    top = spectrum[:, :count, 2 * spectrum.shape[2] // 3 :].swapaxes(0, 1).reshape(count, -1)
    by_shape = np.median(top**2, axis=1)[:, None] / 0.455
    by_shape[by_shape < noise_k**2 * (1 + 7 / math.sqrt(top.shape[1]))] = noise_k**2
    spare = spectrum[:, count:]
    by_frequency = smoothed(np.mean(spare**2, axis=(0, 1)), _NOISE_BINS)
    doubt = 1 + 4 / math.sqrt(spare[..., 0].size * _NOISE_BINS)
    return np.sqrt(np.maximum(by_shape, by_frequency / doubt))


class _Filter:
    """Works on (tubes, shapes, time), or on its cosine spectrum."""

    def __init__(self, shapes: Shapes, wall: Wall, step_s: float, noise_k: Floats) -> None:
        self._shapes = shapes
        self._step_s = step_s
        self.noise_k = noise_k
        self.balance = np.hstack([wall.storage_j_per_m2_k * shapes.kept, shapes.drain])
        points = np.arange(len(shapes.kept))[inner_points(len(shapes.kept))]
        self._some_points = points[:: max(1, len(points) // shapes.kept.shape[1])]

    def with_rates(self, histories: Floats) -> Floats:
        """`balance` times this is the flux."""
        return np.concatenate([_derivative(histories, self._step_s), histories], axis=1)

    def denoise(self, spectrum: Floats, sharpen: bool) -> tuple[Floats, Floats]:
        """The histories without their noise, and the rms error of each tube's flux."""
        gain = wiener_gain((spectrum / self.noise_k) ** 2)
        smooth = from_cosines(spectrum * gain)
        moving = np.flatnonzero(gain.any(axis=(1, 2)))
        if sharpen and len(moving):
            smooth[moving] = self._sharpen(spectrum[moving], smooth[moving])
        return smooth, self._error(gain)

    def _sharpen(self, spectrum: Floats, smooth: Floats) -> Floats:
        """A regular swing is best followed by its phase in time, an irregular one by its profile.

        The two err differently, so their mean is as good as the better one.
        """
        profiles = self._main_components(smooth)[0]
        strongest = from_cosines(profiles[..., :1].swapaxes(1, 2) @ (spectrum / self.noise_k))
        decay = self._shapes.decay_per_s * self._step_s
        harmonics = Harmonics(main_swing(strongest[:, 0]), decay, _HARMONICS_OF_PHASE)
        by_phase, left = self._refit(spectrum, harmonics, profiles, spectrum)
        first, second = self._main_components(by_phase)[1].swapaxes(0, 1)
        harmonics = Harmonics(first + 1j * second, decay, _HARMONICS_OF_PROFILE)
        return (by_phase + self._refit(spectrum, harmonics, profiles, left)[0]) / 2

    def _refit(
        self, spectrum: Floats, harmonics: Harmonics, profiles: Floats, left: Floats
    ) -> tuple[Floats, Floats]:
        """`left` is a guess at what the harmonics leave unexplained; a better one is returned."""
        for _ in range(2):
            left = spectrum - harmonics.fit(spectrum, left, self.noise_k)
        scaled = left / self.noise_k
        scaled -= profiles @ jolts(profiles.swapaxes(1, 2) @ scaled, self._step_s)
        noise = scaled * (1 - wiener_gain(scaled**2)) * self.noise_k
        return from_cosines(spectrum - noise), left

    def _main_components(self, smooth: Floats) -> tuple[Floats, Floats]:
        """The flux's two principal components: as columns of shapes, and in time with rms 1."""
        flux = self.balance[self._some_points] @ self.with_rates(smooth)
        axes = np.linalg.eigh(flux @ flux.swapaxes(1, 2))[1][..., :-3:-1]
        histories = axes.swapaxes(1, 2) @ flux
        size = np.sqrt(np.mean(histories**2, axis=2, keepdims=True))
        profiles = np.linalg.qr(self._shapes.kept[self._some_points].T @ axes)[0]
        return profiles, histories / np.maximum(size, 1e-20)

    def _error(self, gain: Floats) -> Floats:
        """A Wiener filter's mean square error is its gain times the noise."""
        frames = gain.shape[2]
        stored, drained = np.mean(self.balance[self._some_points] ** 2, axis=0).reshape(2, -1, 1)
        per_s = np.pi * np.arange(frames) / frames / self._step_s
        flux_noise = self.noise_k**2 * (stored * per_s**2 + drained)
        return np.sqrt(gain.reshape(len(gain), -1) @ flux_noise.ravel() / frames)


def _derivative(values: Floats, step_s: float) -> Floats:
    """Central differences of high order: the plain ones lose 8 % at 2 Hz and 18 frames/s."""
    ahead = [
        (-1) ** (n + 1) * math.comb(2 * _REACH, _REACH + n) / math.comb(2 * _REACH, _REACH) / n
        for n in range(1, _REACH + 1)
    ]
    weights = np.array([*np.negative(ahead[::-1]), 0.0, *ahead]) / step_s
    padded = np.pad(values, ((0, 0), (0, 0), (_REACH, _REACH)), "reflect", reflect_type="odd")
    return ndimage.correlate1d(padded, weights)[..., _REACH:-_REACH]
