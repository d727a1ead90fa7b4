"""Recovers the sharp parts of a flux, which are under the noise, from its broad part.

A front that passes the same place again gives the same flux again. So the fine shapes and high
frequencies are a function of where the fluid is in its swing, and that function can be fitted to
all the swings of a record together. Where no such function fits, nothing is added.
"""

from itertools import pairwise

import numpy as np
from scipy import fft

from .arrays import Floats
from .wiener import chance, cosines, smoothed

_HARMONICS = 6
_FREE = 3  # level, drift and the wall's starting temperature are fitted without question
_BEYOND_DOUBT, _LIKELY = 3.5, 1.2  # standard deviations
_BAND_BINS = 15
_GROUPS = (0, 7)  # the first shapes of groups that decay at much the same rate


class Harmonics:
    """`swing` is complex, (tubes, time). Conduction makes each shape fade by `decay` a frame."""

    def __init__(self, swing: Floats, decay: Floats) -> None:
        frames = swing.shape[1]
        size = fft.next_fast_len(frames, real=True)
        spectra = np.asarray(fft.rfft(_waveforms(swing), size))
        spectra[..., 0] = 0
        time = np.arange(frames)
        self._groups: list[tuple[slice, Floats, Floats]] = []
        for first, end in pairwise([*(n for n in _GROUPS if n < len(decay)), len(decay)]):
            rate = float(decay[first:end].mean())
            lag = (1 / (2j * np.pi * fft.rfftfreq(size) + rate)).astype(np.complex64)
            answers = np.empty((len(swing), _FREE + spectra.shape[1], frames), np.float32)
            answers[:, :_FREE] = [
                np.ones(frames),
                time / frames,
                np.exp(-(rate * time).clip(0, 20)),
            ]
            answers[:, _FREE:] = np.asarray(fft.irfft(spectra * lag, size))[..., :frames]
            answers = cosines(answers)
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
        fitted = np.empty_like(spectrum)
        for shapes, answers, products in self._groups:
            count = answers.shape[1]
            moments = (weights[:, shapes] @ products).reshape(len(answers), -1, count, count)
            # Each harmonic is tested for what it adds to those before it.
            ridge = np.eye(count) * (2e-5 * moments + 1e-20)
            apart = np.linalg.inv(np.linalg.cholesky(moments + ridge))
            scores = np.vecdot(apart, (weighted[:, shapes] @ answers.swapaxes(1, 2))[:, :, None])
            amounts = (scores * _trust(scores))[:, :, None] @ apart
            fitted[:, shapes] = amounts[:, :, 0].astype(np.float32) @ answers
        return fitted


def _in_bands(spectrum: Floats) -> Floats:
    padded = np.pad(spectrum, ((0, 0), (0, 0), (0, -spectrum.shape[2] % _BAND_BINS)))
    return padded.reshape(*spectrum.shape[:2], -1, _BAND_BINS)


def _waveforms(swing: Floats) -> Floats:
    """Cosine and sine of each multiple of the phase, all as large as the swing is at the time."""
    size = np.abs(swing)
    unit = (swing / np.maximum(size, 1e-30)).astype(np.complex64)
    wave = (size / np.maximum(size.max(axis=1, keepdims=True), 1e-30)).astype(np.complex64)
    waves = [wave.real]
    for _ in range(_HARMONICS):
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
