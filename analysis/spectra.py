"""Spectra, mean frequency, lag and gain of thermocouple signals (Monroe 2017, eq. 2-10).

Signals are evenly sampled, and NaN is a gap.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .arrays import Floats
from .sampling import quantum_of

PAPER_SAMPLES = 2048
_ABOVE_NOISE = 5.0  # one bin in 30 million of white noise stands this far above the median
_MIN_CORRELATION = 0.2
_FALSE_COHERENCE = 0.001  # how often unrelated signals pass as coherent in a bin
_MIN_SEGMENTS = 4


class Spectrum(NamedTuple):
    """One value for each frequency."""

    frequency_hz: Floats
    values: Floats

    def up_to(self, highest_hz: float) -> "Spectrum":
        keep = self.frequency_hz <= highest_hz
        return Spectrum(self.frequency_hz[keep], self.values[keep])


class Delay(NamedTuple):
    """How long the wall lags behind the fluid, and their correlation at that lag."""

    seconds: float
    correlation: float


def amplitude_spectrum(
    values: Floats, rate_hz: float, samples: int = PAPER_SAMPLES
) -> Spectrum | None:
    """Peak amplitudes (eq. 2-3), averaged over the segments with no gap. None if all have one."""
    segments = _segments(detrended(values), samples)
    if not len(segments):
        return None
    return Spectrum(np.fft.rfftfreq(samples, 1.0 / rate_hz), _amplitudes(segments))


def oscillates(values: Floats, rate_hz: float, samples: int, highest_hz: float) -> bool:
    """Whether anything stands out from the noise, other than a slow drift."""
    segments = _segments(values, samples)
    if not len(segments):
        return False
    across = np.linspace(-1.0, 1.0, samples)
    drift = legendre.legval(across, legendre.legfit(across, segments.T, 2))
    amplitudes = _amplitudes(segments - drift)
    floor = max(float(np.median(amplitudes[len(amplitudes) // 2 :])), 1e-6)
    band = amplitudes[np.fft.rfftfreq(samples, 1.0 / rate_hz) <= highest_hz]
    # A quantised drift is a staircase, whose steps have a spectrum too.
    past_a_count = np.std(segments - drift) > 0.5 * quantum_of(values)
    return bool(past_a_count and band.max() > _ABOVE_NOISE * floor)


def subtract(fluid: Spectrum, wall: Spectrum) -> Spectrum:
    """What the fluid has and the wall has not: the slugs, less the slow shifts that both see."""
    return Spectrum(fluid.frequency_hz, np.maximum(fluid.values - wall.values, 0.0))


def mean_frequency(spectrum: Spectrum) -> float:
    """The power-weighted mean frequency (eq. 7)."""
    power = spectrum.values**2
    return float(spectrum.frequency_hz @ power / power.sum()) if power.any() else math.nan


def spatial_mean(position_m: Sequence[float], values: Sequence[float]) -> float:
    """The mean along the tube (eq. 8), by trapezoids, for positions in rising order."""
    if not len(values):
        return math.nan
    length_m = position_m[-1] - position_m[0]
    if length_m == 0:
        return float(np.mean(values))
    return float(np.trapezoid(values, position_m) / length_m)


def cross_correlation(first: Floats, second: Floats, max_lag: int) -> Floats:
    """The correlation (eq. 5) of zero-mean signals, for `second` later by 0 to `max_lag` steps."""
    x = np.nan_to_num(first)
    y = np.nan_to_num(second)
    size = 1 << (len(x) + max_lag).bit_length()
    sums = np.fft.irfft(np.fft.rfft(x, size).conj() * np.fft.rfft(y, size), size)[: max_lag + 1]
    return sums / (math.sqrt((x @ x) * (y @ y)) or math.inf)


def delay(fluid: Floats, wall: Floats, rate_hz: float, longest_s: float) -> Delay | None:
    """The wall's lag (eq. 6), refined between samples. None unless it is within `longest_s`."""
    both = np.isfinite(fluid) & np.isfinite(wall)
    max_lag = max(math.ceil(longest_s * rate_hz), 2)
    if max_lag > both.sum() / 3:
        return None
    # A cubic takes out a warm-up, which would match itself at no lag and hide the swings.
    x, y = (detrended(np.where(both, each, np.nan), degree=3) for each in (fluid, wall))
    curve = cross_correlation(x, y, max_lag)
    best = int(np.argmax(curve))
    if best == max_lag or curve[best] < max(_MIN_CORRELATION, _chance_correlation(x, y, max_lag)):
        return None
    shift = 0.0
    if best:
        before, peak, after = curve[best - 1 : best + 2]
        shift = 0.5 * (before - after) / (before - 2 * peak + after)
    return Delay(float(best + shift) / rate_hz, float(curve[best]))


def gain_db(
    fluid: Floats, wall: Floats, rate_hz: float, samples: int = PAPER_SAMPLES, lag_s: float = 0.0
) -> Spectrum | None:
    """The gain from fluid to wall (eq. 9-10). NaN where they are not coherent: that is noise.

    The wall is moved back by its lag first, or each pair of segments would only partly overlap.
    """
    shift = round(lag_s * rate_hz)
    x = detrended(fluid)[: len(fluid) - shift]
    y = detrended(wall)[shift:]
    both = np.isfinite(x) & np.isfinite(y)
    x, y = (_segments(np.where(both, each, np.nan), samples) for each in (x, y))
    if len(x) < _MIN_SEGMENTS:
        return None
    # The wall's spectrum falls steeply, and untapered segments would leak its low end upwards.
    x, y = (np.fft.rfft(each * np.hanning(samples + 1)[:-1]) for each in (x, y))
    cross = np.abs(np.mean(x.conj() * y, axis=0))
    x_power, y_power = (np.mean(np.abs(each) ** 2, axis=0) for each in (x, y))
    coherent = cross**2 > (1 - _FALSE_COHERENCE ** (1 / (len(x) - 1))) * x_power * y_power
    coherent[0] = False
    gain = np.full(len(cross), np.nan)
    gain[coherent] = 20 * np.log10(cross[coherent] / x_power[coherent])
    return Spectrum(np.fft.rfftfreq(samples, 1.0 / rate_hz), gain)


def detrended(values: Floats, degree: int = 1) -> Floats:
    """The values less their best polynomial of this degree. All NaN if too few are known."""
    known = np.isfinite(values)
    across = np.linspace(-1.0, 1.0, len(values))
    if known.sum() <= 2 * degree:
        return np.full(len(values), np.nan)
    basis = legendre.legvander(across, degree)
    return values - basis @ np.linalg.lstsq(basis[known], values[known])[0]


def _segments(values: Floats, samples: int) -> Floats:
    """Whole segments from each stretch between gaps, each about its own mean."""
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    stretches = [values[a + (b - a) % samples : b] for a, b in edges.reshape(-1, 2)]
    segments = np.concatenate([np.empty(0), *stretches]).reshape(-1, samples)
    return segments - segments.mean(axis=1, keepdims=True)


def _amplitudes(segments: Floats) -> Floats:
    samples = segments.shape[1]
    amplitudes = np.abs(np.fft.rfft(segments)).mean(axis=0) / samples
    amplitudes[1 : (samples + 1) // 2] *= 2
    return amplitudes


def _chance_correlation(first: Floats, second: Floats, max_lag: int) -> float:
    """Three and a half standard errors of the correlation of unrelated signals (Bartlett)."""
    alike = cross_correlation(first, first, max_lag) @ cross_correlation(second, second, max_lag)
    error = math.sqrt(max(2 * alike - 1, 1.0) / np.isfinite(first).sum())
    return min(3.5 * error, 0.8)  # a pure tone has few independent samples, and still a lag
