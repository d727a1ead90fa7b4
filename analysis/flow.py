"""Oscillating or circulating flow, from two independent witnesses (Pagliarini 2021, 4.4)."""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Series, moving_mean
from .sampling import usual_step_s
from .wall import Flux

_SMOOTHING_S = 2.0
_ONE_SIGN = 0.98
_MAX_LAG_S = 5.0
_MIN_LAG_S = 0.3  # the wall blurs anything faster
_MIN_CORRELATION = 0.5


class Flow(StrEnum):
    """How the fluid moves."""

    NONE = "none"
    OSCILLATING = "oscillating"
    CIRCULATING = "circulating"


class PressureWitness(NamedTuple):
    """What the pressure difference between the two ends says of the flow."""

    flow: Flow
    one_sign_share: float  # of the time that the smoothed difference has its commoner sign


class Lag(NamedTuple):
    """The delay at which two signals match best, and how well they match there."""

    seconds: float  # positive when the second signal is later than the first
    correlation: float

    @property
    def flow(self) -> Flow:
        """What this lag says of neighbouring tubes, given that the fluid moves."""
        in_series = abs(self.seconds) >= _MIN_LAG_S and self.correlation >= _MIN_CORRELATION
        return Flow.CIRCULATING if in_series else Flow.OSCILLATING


def flow_from_pressure(evaporator: Series, condenser: Series) -> PressureWitness | None:
    """The flow by the pressures: circulating when their difference's 2 s mean keeps one sign.

    An idle pipe keeps one sign too, through the transducers' offsets, so the difference must first
    move by more than its noise. None when under half of the readings are there.
    """
    if len(evaporator.time_s) < 16 or len(condenser.time_s) < 16:
        return None
    time_s, difference = Series(
        evaporator.time_s, evaporator.values - np.interp(evaporator.time_s, *condenser)
    ).present()
    step_s = usual_step_s(evaporator.time_s, many_gaps=True)
    if len(time_s) < len(evaporator.time_s) / 2 or not 0 < step_s <= _SMOOTHING_S / 4:
        return None
    smooth = moving_mean(difference, round(_SMOOTHING_S / step_s))
    positive = float(np.mean(smooth > 0))
    share = max(positive, 1.0 - positive)

    trend = moving_mean(difference, round(5 * _SMOOTHING_S / step_s))
    noise = float(np.std(np.diff(difference, 2))) / math.sqrt(6.0)
    if np.std(difference - trend) <= 1.5 * noise:
        return PressureWitness(Flow.NONE, share)
    return PressureWitness(Flow.CIRCULATING if share >= _ONE_SIGN else Flow.OSCILLATING, share)


def lag_between(first: Floats, second: Floats, step_s: float) -> Lag:
    """The peak of the normalised cross-correlation (eq. 10), within 5 s either way.

    With several rows, the pairs' correlations are averaged before the peak is found.
    """
    first, second = (_unit(np.atleast_2d(signal)) for signal in (first, second))
    size = first.shape[1]
    cross = np.fft.rfft(first, 2 * size).conj() * np.fft.rfft(second, 2 * size)
    correlation = np.fft.irfft(cross.mean(axis=0), 2 * size)
    reach = min(round(_MAX_LAG_S / step_s), size // 2)
    shifts = np.arange(-reach, reach + 1)
    best = int(shifts[np.argmax(correlation[shifts])])
    return Lag(best * step_s, float(correlation[best]))


def neighbour_lag(flux: Flux, active: NDArray[np.bool_]) -> Lag | None:
    """The lag from one tube's flux to the next one's, half-way along, where both are active."""
    pairs = np.flatnonzero(active[:-1] & active[1:])
    if not len(pairs):
        return None
    step_s = usual_step_s(flux.time_s, many_gaps=True)
    even_s = np.arange(flux.time_s[0], flux.time_s[-1], step_s)
    middle = flux.w_per_m2[:, :, flux.w_per_m2.shape[2] // 2]
    signals = np.array([np.interp(even_s, flux.time_s, tube) for tube in middle])
    return lag_between(signals[pairs], signals[pairs + 1], step_s)


def decide_flow(
    moving: bool | None, pressure: PressureWitness | None, lag: Lag | None
) -> Flow | None:
    """The flow: by the pressures where they see motion, or else by the camera's `moving`."""
    if moving is False:
        return Flow.NONE
    if pressure and (pressure.flow is not Flow.NONE or moving is None):
        return pressure.flow
    if moving:
        return lag.flow if lag else Flow.OSCILLATING
    return None


def _unit(rows: Floats) -> Floats:
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)
