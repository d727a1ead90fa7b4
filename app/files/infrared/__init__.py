"""Reads infrared recordings a frame at a time, since real ones do not fit in memory."""

from .clip import InfraredOptions
from .footage import Footage
from .npy import map_npy
from .opening import open_footage, split_infrared
from .tubes import ROWS_A_TUBE, tubes_as_footage

__all__ = [
    "ROWS_A_TUBE",
    "Footage",
    "InfraredOptions",
    "map_npy",
    "open_footage",
    "split_infrared",
    "tubes_as_footage",
]
