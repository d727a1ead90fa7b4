"""Where a transient is heading, and how long it will take.

The fit cannot tell how long its drift will last, and that is most of the range. The factors here
were chosen on seeded steps, so that the range holds the truth about nine times in ten.
"""

import math

import numpy as np

from .trend import Trends
from .verdict import Forecast, Range

_DRIFT_LIFE = Range(0.7, 0.0, 2.0)  # as shares of the longer of the step's age and time constant
_UNSEEN_SHARES = (-0.3, 1.0)  # of what is left, for a slow part that does not show yet


def forecast(trends: Trends, age_s: float, threshold: float, min_left_s: float) -> Forecast:
    """The final temperature and the time left, from the fit that leaves the least doubt."""
    scale_min = np.maximum(trends.tau_s, age_s) / 60
    error_k = np.hypot(trends.to_go_error_k, trends.drift_error * scale_min)
    n = int(np.argmin(2 * error_k + np.abs(trends.drift) * scale_min))
    fit = Trends(*(column[n] for column in trends))
    end = float(fit.level + fit.to_go_k)
    drift_k = float(fit.drift * scale_min[n])
    likely, *bounds = (end + drift_k * life for life in _DRIFT_LIFE)
    bounds += [likely + float(fit.to_go_k) * share for share in _UNSEEN_SHARES]
    doubt_k = float(error_k[n])
    left_s = _left_s(fit, 60 * float(scale_min[n]), threshold, float(trends.noise.min()))
    return Forecast(
        float(fit.level),
        Range(likely, min(bounds) - doubt_k, max(bounds) + doubt_k),
        Range(*(max(each, min_left_s) for each in left_s)),
    )


def _left_s(fit: Trends, scale_s: float, threshold: float, noise: float) -> Range:
    def to_fall_s(slope: float, tau_s: float) -> float:
        return tau_s * math.log(max(slope / threshold, 1.0))

    tau_s = float(fit.tau_s)
    drift = abs(float(fit.drift))
    error = float(fit.drift_error)
    passing = abs(float(fit.slope - fit.drift))
    dying_s = to_fall_s(passing, tau_s)
    # The standard error of a slope over t seconds is noise × √(12 / t³).
    quiet_s = (12 * (60 * noise / threshold) ** 2) ** (1 / 3)
    likely = max(dying_s, to_fall_s(drift - error / 2, _DRIFT_LIFE.likely * scale_s), quiet_s / 2)
    high = max(3 * dying_s, to_fall_s(drift, _DRIFT_LIFE.high * scale_s))
    low = 0.6 * to_fall_s(passing - 2 * error, tau_s)
    return Range(likely, low, high + 1.5 * quiet_s + 0.3 * scale_s)
