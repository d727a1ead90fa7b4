"""Instrument drivers. These names are what a driver in a package of its own may rely on."""

from .description import Driver, Input, Options, Setup
from .protocols import (
    Block,
    DeviceError,
    Frames,
    Identity,
    LimitError,
    OutputChangedError,
    Quality,
)

__all__ = [
    "Block",
    "DeviceError",
    "Driver",
    "Frames",
    "Identity",
    "Input",
    "LimitError",
    "Options",
    "OutputChangedError",
    "Quality",
    "Setup",
]
