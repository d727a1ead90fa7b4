"""Tells whether the temperature sensors that guard a heater can still see it."""

from .check import SensorCheck
from .terms import CheckSettings, Finding, SensorFault

__all__ = ["CheckSettings", "Finding", "SensorCheck", "SensorFault"]
