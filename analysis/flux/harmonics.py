"""Recovers the sharp parts of a flux, which are under the noise, from its broad part.

A front that passes the same place again gives the same flux again. So the fine shapes and high
frequencies are a function of where the fluid is in its swing, and that function can be fitted to
all the swings of a record together. Where no such function fits, nothing is added.
"""

from itertools import pairwise

import numpy as np
from scipy import fft

from ..arrays import Floats
from .wiener import chance, cosines, smoothed

_FREE = 4  # level, drift and what fades in from each end are fitted without question
_BEYOND_DOUBT, _LIKELY = 4.0, 2.0  # standard deviations
_BAND_BINS = 15
_GROUPS = (0, 7)  # the first shapes of groups that decay at much the same rate


class Harmonics:
    """Harmonics of a complex `swing` (tubes, time), in shapes that fade by `decay` a frame."""

    def __init__(self, swing: Floats, decay: Floats, count: int) -> None:
        frames = swing.shape[1]
        spectra = np.asarray(fft.rfft(_waveforms(swing, count), 2 * frames))[..., :frames]
        time = np.arange(frames)
        turn = 1j * np.pi * time / frames
        # The real part of this times a padded FFT is the cosine transform, which saves two more.
        to_cosines = np.exp(-turn / 2) * np.sqrt(np.where(time, 2, 1) / frames)
        self._groups: list[tuple[slice, Floats, Floats]] = []
        for first, end in pairwise([*(n for n in _GROUPS if n < len(decay)), len(decay)]):
            rate = float(decay[first:end].mean())
            fading = np.exp(-np.minimum(rate * time, 20))
            answers = np.empty((len(swing), _FREE + spectra.shape[1], frames), np.float32)
            answers[:, :_FREE] = cosines(np.array([np.ones(frames), time, fading, fading[::-1]]))
            answers[:, _FREE:] = (spectra * (to_cosines / (turn + rate)).astype(np.complex64)).real
            bands = _in_bands(answers).swapaxes(1, 2)
            products = (bands @ bands.swapaxes(2, 3)).reshape(*bands.shape[:2], -1)
            self._groups.append((slice(first, end), answers, products))

    def fit(self, spectrum: Floats, left: Floats, noise: Floats) -> Floats:
        """The part of a cosine spectrum (tubes, shapes, frequencies) that the swing explains.

        `left` is a guess at the rest. Frequencies at which that is large count for less.
        """
        bands = _in_bands(left)
        misfit = smoothed(np.vecdot(bands, bands) / _BAND_BINS, 3)
        weights = 1 / np.maximum(misfit, noise[:, ::_BAND_BINS] ** 2)
        weighted = spectrum * weights.repeat(_BAND_BINS, axis=2)[..., : spectrum.shape[2]]
        moments = np.hstack([weights[:, shapes] @ each for shapes, _, each in self._groups])
        matches = np.hstack(
            [weighted[:, shapes] @ each.swapaxes(1, 2) for shapes, each, _ in self._groups]
        )
        moments = moments.reshape(*matches.shape, -1).astype(float)
        diagonal = np.arange(matches.shape[2])
        moments[..., diagonal, diagonal] *= 1 + 5e-5  # harmonics can repeat one another, or be 0
        moments[..., diagonal, diagonal] += 1e-20
        # In this basis each harmonic is tested for what it adds to those before it.
        lower = np.linalg.cholesky(moments)
        scores = _substitute(lower, matches)
        backward = lower.swapaxes(2, 3)[..., ::-1, ::-1]
        amounts = _substitute(backward, (scores * _trust(scores))[..., ::-1])[..., ::-1]
        return np.hstack(
            [amounts[:, shapes].astype(np.float32) @ each for shapes, each, _ in self._groups]
        )


def _substitute(lower: Floats, values: Floats) -> Floats:
    """Solves many small triangular systems at once; SciPy would take them one by one."""
    solved = np.zeros(values.shape)
    for row in range(values.shape[-1]):
        known = np.vecdot(lower[..., row, :row], solved[..., :row])
        solved[..., row] = (values[..., row] - known) / lower[..., row, row]
    return solved


def _in_bands(spectrum: Floats) -> Floats:
    padded = np.pad(spectrum, ((0, 0), (0, 0), (0, -spectrum.shape[2] % _BAND_BINS)))
    return padded.reshape(*spectrum.shape[:2], -1, _BAND_BINS)


def _waveforms(swing: Floats, count: int) -> Floats:
    """Cosine and sine of each multiple of the phase, all as large as the swing is at the time."""
    size = np.abs(swing)
    unit = (swing / np.maximum(size, 1e-30)).astype(np.complex64)
    wave = (size / np.maximum(size.max(axis=1, keepdims=True), 1e-30)).astype(np.complex64)
    waves = [wave.real]
    for _ in range(count):
        wave = wave * unit
        waves += [wave.real, wave.imag]
    return np.stack(waves, axis=1)


def _trust(scores: Floats) -> Floats:
    """A gain for each score. A harmonic must be beyond doubt in some shape to count in any."""
    power = scores**2
    pairs = (power[..., _FREE + 1 :: 2] + power[..., _FREE + 2 :: 2]) / 2
    pairs = np.concatenate([power[..., _FREE : _FREE + 1], pairs], axis=2)
    near = smoothed(pairs.swapaxes(1, 2), 3).swapaxes(1, 2)
    real = (near > chance(6, _BEYOND_DOUBT)).any(axis=1, keepdims=True)
    real = real & (near > chance(6, _LIKELY))
    gain = real * (1 - 1 / np.maximum((pairs + np.minimum(near, 3 * pairs)) / 2, 1))
    trust = np.ones_like(scores)
    trust[..., _FREE:] = np.repeat(gain, 2, axis=2)[..., 1:]
    return trust
