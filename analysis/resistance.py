"""Thermal resistance and its uncertainty (Pagliarini 2021, eq. 6; Kline and McClintock)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load when they are first used

from .arrays import Floats, Series, mean_of_channels

_MAX_POINTS = 2048


@dataclass(frozen=True)
class Sensor:
    """Readings over the averaging window, with the instrument's fixed error."""

    readings: Series
    uncertainty: float = 0.0


@dataclass(frozen=True)
class ThermalResistance:
    """A thermal resistance, and the means that it comes from. What is not known is NaN."""

    evaporator_c: float
    condenser_c: float
    load_w: float
    k_per_w: float
    uncertainty_k_per_w: float


def thermal_resistance(
    evaporator: Sequence[Sensor],
    condenser: Sequence[Sensor],
    power: Sensor | None,
    loss_w: float = 0.0,
) -> ThermalResistance:
    """(mean evaporator - mean condenser) / (mean load - loss), with its 95 % uncertainty.

    Each sensor is averaged over its own readings first, so a dropout does not shift its group
    towards the other sensors. A sensor with no reading at all is left out.
    """
    hot, cold, load = (_Group(each) for each in (evaporator, condenser, [power] if power else []))
    net_w = load.mean - loss_w
    difference_k = hot.mean - cold.mean
    if not (net_w > load.uncertainty and math.isfinite(difference_k)):
        return ThermalResistance(hot.mean, cold.mean, load.mean, math.nan, math.nan)

    # The scatter is taken of the difference itself, where a drift common to both ends cancels.
    time_s = hot.sensors[0].time_s
    scatter_k = mean_interval(hot.at(time_s) - cold.at(time_s))
    error_k = math.hypot(hot.uncertainty, cold.uncertainty, scatter_k)
    error_w = math.hypot(load.uncertainty, mean_interval(load.sensors[0].values))
    value = difference_k / net_w
    uncertainty = math.hypot(error_k, value * error_w) / net_w
    return ThermalResistance(hot.mean, cold.mean, load.mean, value, uncertainty)


def group_mean(sensors: Sequence[Sensor]) -> tuple[float, float]:
    """The mean and its 95 % uncertainty, with the worst sensor's fixed error (Fleming, Table 3)."""
    group = _Group(sensors)
    if not group.sensors:
        return math.nan, math.nan
    scatter = mean_interval(group.at(group.sensors[0].time_s))
    return group.mean, math.hypot(group.worst_uncertainty, scatter)


def mean_interval(values: Floats) -> float:
    """Half the 95 % interval of a mean, allowing for neighbouring samples being alike."""
    if len(values) < 2:
        return math.nan
    group = len(values) // _MAX_POINTS
    if group > 1:
        values = values[: len(values) // group * group].reshape(-1, group).mean(axis=1)
    count = _effective_count(values)
    return float(scipy.special.stdtrit(count - 1, 0.975) * values.std() / math.sqrt(count - 1))


def _effective_count(values: Floats) -> float:
    """The count of independent samples, from the autocorrelation up to its first zero."""
    size = len(values)
    spectrum = np.abs(np.fft.rfft(values - values.mean(), 2 * size)) ** 2
    covariance = np.fft.irfft(spectrum)[:size]
    if not covariance[0] > 0:
        return size
    first_zero = int(np.argmax(covariance <= 0)) or size
    return max(2.0, size / (1.0 + 2.0 * float(covariance[1:first_zero].sum() / covariance[0])))


class _Group:
    def __init__(self, sensors: Sequence[Sensor]) -> None:
        usable = [sensor for sensor in sensors if np.isfinite(sensor.readings.values).any()]
        self.sensors = [sensor.readings.present() for sensor in usable]
        self.mean = mean_of_channels(each.values for each in self.sensors)
        # Sensors of a group share a calibration and a cold junction, so their fixed errors
        # are taken as fully correlated: averaging does not shrink them.
        errors = [sensor.uncertainty for sensor in usable]
        self.uncertainty = float(np.mean(errors)) if errors else math.nan
        self.worst_uncertainty = max(errors, default=math.nan)

    def at(self, time_s: Floats) -> Floats:
        return np.mean([np.interp(time_s, *readings) for readings in self.sensors], axis=0)
