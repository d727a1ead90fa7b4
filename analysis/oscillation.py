"""One place along the tube: what its fluid and wall thermocouples say of the oscillation."""

import math
from dataclasses import dataclass

import numpy as np

from . import spectra
from .arrays import Floats, Series
from .sampling import evenly
from .spectra import Delay, Spectrum

_MIN_SAMPLES = 32


@dataclass(frozen=True)
class Method:
    """The settings of the spectra, and of the search for the lag."""

    segment_s: float = spectra.PAPER_SAMPLES / 300
    highest_hz: float = 10.0
    longest_lag_s: float = 5.0

    def samples(self, rate_hz: float) -> int:
        """A segment's length. Slow loggers get longer ones, so that a spectrum has a shape."""
        return max(round(self.segment_s * rate_hz), _MIN_SAMPLES)


@dataclass(frozen=True)
class Swings:
    """The spectra, frequency, lag and size of an oscillation. What is not known is None or NaN."""

    rate_hz: float = math.nan
    fluid: Spectrum | None = None
    wall: Spectrum | None = None
    difference: Spectrum | None = None
    gain_db: Spectrum | None = None
    frequency_hz: float = math.nan
    lag: Delay | None = None
    fluid_rms_k: float = math.nan
    wall_rms_k: float = math.nan

    @property
    def gain_at_frequency_db(self) -> float:
        if self.gain_db is None or math.isnan(self.frequency_hz):
            return math.nan
        return float(np.interp(self.frequency_hz, *self.gain_db))


def measure_swings(fluid: Series | None, wall: Series | None, method: Method) -> Swings:
    """The oscillation of fluid less wall, or of the one sensor where only one is fitted.

    A pair of which one has failed gives no frequency: the other's alone would look like a change.
    """
    nothing = Series(np.empty(0), np.empty(0))
    even = evenly([fluid or nothing, wall or nothing])
    if even is None:
        return Swings()
    rate_hz, (x, y) = even
    samples = method.samples(rate_hz)
    top_hz = method.highest_hz
    whole = [spectra.amplitude_spectrum(each, rate_hz, samples) for each in (x, y)]
    inner, outer = (each.up_to(top_hz) if each else None for each in whole)
    difference = spectra.subtract(inner, outer) if inner and outer else None
    leading = difference if fluid and wall else inner or outer
    frequency_hz = math.nan
    lag = None
    gain = None
    if leading and spectra.oscillates(x if fluid else y, rate_hz, samples, top_hz):
        frequency_hz = spectra.mean_frequency(leading)
        if difference:
            lag = spectra.delay(x, y, rate_hz, method.longest_lag_s)
            gain = spectra.gain_db(x, y, rate_hz, samples, lag.seconds if lag else 0.0)
    gain = gain.up_to(top_hz) if gain else None
    return Swings(rate_hz, inner, outer, difference, gain, frequency_hz, lag, _rms(x), _rms(y))


def _rms(values: Floats) -> float:
    swing = spectra.detrended(values)
    return float(np.nanstd(swing)) if np.isfinite(swing).any() else math.nan
