"""Tells whether the temperature sensors that guard a heater can still see it."""

from .check import SensorCheck
from .terms import Fault, Finding, Settings

__all__ = ["Fault", "Finding", "SensorCheck", "Settings"]
