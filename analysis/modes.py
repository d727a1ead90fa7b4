"""The working mode of a pulsating heat pipe, from its wall heat flux (Pagliarini 2021, eq. 7-9)."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats
from .flux import Flux

_ABOVE_NOISE = 5.0


class Mode(StrEnum):
    CONDUCTION = "conduction"
    START_UP = "start-up"
    INTERMITTENT = "intermittent"
    FULL_ACTIVATION = "full-activation"
    DRY_OUT = "dry-out"


@dataclass(frozen=True)
class Thresholds:
    """The modes' regions on the plane of cv mean against cv spread, in per cent."""

    conduction_mean_percent: float = 20.0
    conduction_std_percent: float = 10.0
    start_up_mean_percent: float = 40.0
    full_low_percent: float = 65.0
    full_high_percent: float = 105.0
    full_std_percent: float = 15.0
    active_w_per_m2: float = 100.0  # a tube whose flux swings by less is idle


@dataclass(frozen=True)
class Activity:
    """One window of flux, boiled down."""

    cv_percent: Floats  # a tube
    swing_w_per_m2: Floats  # a tube: the standard deviation of its flux in time
    q80_w_per_m2: float
    floor_w_per_m2: float

    @property
    def cv_mean_percent(self) -> float:
        return float(self.cv_percent.mean())

    @property
    def cv_std_percent(self) -> float:
        return float(self.cv_percent.std())

    def gate_w_per_m2(self, thresholds: Thresholds) -> float:
        """Pure noise has a cv of 75.5 %, like a fully active tube, so size is checked first."""
        return max(thresholds.active_w_per_m2, _ABOVE_NOISE * self.floor_w_per_m2)

    def active(self, thresholds: Thresholds) -> NDArray[np.bool_]:
        return self.swing_w_per_m2 > self.gate_w_per_m2(thresholds)


def measure_activity(flux: Flux) -> Activity:
    cv, swing = [], []
    for tube in flux.w_per_m2:
        size = np.abs(tube)
        cv.append(100.0 * np.mean(size.std(axis=0) / np.maximum(size.mean(axis=0), 1e-9)))
        swing.append(tube.std(axis=0).mean())
    # Neighbouring points along a tube are nearly equal, so a few dozen give the same percentile.
    stride = max(1, flux.w_per_m2.shape[2] // 32)
    q80 = float(np.percentile(np.abs(flux.w_per_m2[:, :, stride // 2 :: stride]), 80))
    return Activity(np.array(cv, float), np.array(swing, float), q80, flux.floor_w_per_m2)


def mean_activity(windows: Sequence[Activity]) -> Activity:
    """Several captures of one step, taken together."""
    return Activity(
        np.mean([window.cv_percent for window in windows], axis=0),
        np.mean([window.swing_w_per_m2 for window in windows], axis=0),
        float(np.mean([window.q80_w_per_m2 for window in windows])),
        float(np.mean([window.floor_w_per_m2 for window in windows])),
    )


def classify(activity: Activity, thresholds: Thresholds) -> Mode:
    """The region that the cv figures lie in, unless too few tubes move for it to be true."""
    share = activity.active(thresholds).mean()
    if share == 0:
        return Mode.CONDUCTION
    mode = region(activity.cv_mean_percent, activity.cv_std_percent, thresholds)
    if mode is not Mode.CONDUCTION and share <= 0.25:
        return Mode.START_UP
    if mode is Mode.FULL_ACTIVATION and share < 0.9:
        return Mode.INTERMITTENT
    return mode


def region(mean_percent: float, std_percent: float, limits: Thresholds) -> Mode:
    if mean_percent < limits.conduction_mean_percent and (
        std_percent < limits.conduction_std_percent
    ):
        return Mode.CONDUCTION
    if mean_percent < limits.start_up_mean_percent:
        return Mode.START_UP
    if limits.full_low_percent <= mean_percent <= limits.full_high_percent and (
        std_percent < limits.full_std_percent
    ):
        return Mode.FULL_ACTIVATION
    return Mode.INTERMITTENT
