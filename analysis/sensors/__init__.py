"""Tells whether the temperature sensors that guard a heater can still see it."""

from .check import SensorCheck
from .terms import CheckSettings, Finding, SensorFault

__all__ = ["SensorFault", "Finding", "SensorCheck", "CheckSettings"]
