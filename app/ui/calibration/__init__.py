"""Guided calibration in a window."""

from .dialog import CalibrationDialog

__all__ = ["CalibrationDialog"]
