"""Steady-state detection on dT/dt, live or on a finished record."""

from .detector import METHODS, SteadyDetector, SteadyRecord, find_steady
from .verdict import Forecast, Range, State, Verdict

__all__ = [
    "METHODS",
    "Forecast",
    "Range",
    "State",
    "SteadyDetector",
    "SteadyRecord",
    "Verdict",
    "find_steady",
]
