"""The user's table of counts against temperature, for cameras whose files carry no calibration."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..columns.units import AS_CELSIUS
from ..delimited.splitting import split_text
from ..model import Column, Floats
from ..tables.numbers import read_columns
from ..tables.table import find_table
from ..text import read_text

_MAX_BYTES = 5_000_000
_COUNTS = re.compile(r"(?i)count|\bdl\b|digital|level|raw|adu|signal")
_HOUSING = re.compile(r"(?i)housing|camera|instr|internal|geh[äa]")


@dataclass(frozen=True)
class CountsTable:
    """A camera's curves: `counts[n]` go with `celsius` when its housing is at `housing_c[n]`."""

    path: Path
    celsius: Floats
    counts: Floats
    housing_c: Floats

    def lookup(self, housing_c: float) -> tuple[NDArray[np.float32], list[str]]:
        """°C for each 16-bit count, NaN beyond the table; and any warning."""
        from scipy.interpolate import PchipInterpolator, make_interp_spline

        counts = self.counts[0]
        warnings = []
        low, high = self.housing_c[[0, -1]]
        if len(self.housing_c) > 1:
            if math.isnan(housing_c):
                raise InputError(
                    f"{self.path}: the recording does not give its housing temperature. "
                    "Keep the rows of one housing temperature only"
                )
            counts = make_interp_spline(self.housing_c, self.counts, k=1)(housing_c)
        if housing_c < low - 1 or housing_c > high + 1:
            warnings.append(
                f"{self.path}: the housing was at {housing_c:.1f} °C, outside the table's "
                f"{low:g} to {high:g} °C, so the temperatures may be off"
            )
        if (np.diff(counts) <= 0).any():
            raise InputError(f"{self.path}: the counts must rise with the temperature")
        curve = PchipInterpolator(counts, self.celsius, extrapolate=False)
        return curve(np.arange(0x10000)).astype(np.float32), warnings


def read_counts_table(path: Path) -> CountsTable:
    """Reads and checks a table of counts against temperature."""
    table = find_table(split_text(str(path), read_text(path, max_bytes=_MAX_BYTES)))
    columns = list(read_columns(table, None).values()) if table else []
    counts = [column for column in columns if _COUNTS.search(column.name)]
    housing = [column for column in columns if _HOUSING.search(column.name)]
    named = {column.name for column in counts + housing}
    others = [column for column in columns if column.name not in named]
    if len(counts) != 1 or len(others) != 1 or len(housing) > 1:
        raise InputError(
            f'{path}: a counts table is delimited text with the columns "counts", '
            '"temperature (°C)" and, if it has several curves, "housing (°C)"'
        )
    celsius = _celsius(path, others[0])
    housing_c = _celsius(path, housing[0]) if housing else np.zeros(len(celsius))
    points = np.unique(np.column_stack([housing_c, celsius, counts[0].values]), axis=0)
    if not (abs(points) < 1e6).all():
        raise InputError(f"{path}: a cell of the table is empty or out of range")
    housings = np.unique(points[:, 0])
    temperatures = np.unique(points[:, 1])
    is_full = len(points) == len(housings) * len(temperatures) and len(temperatures) > 1
    if not is_full or (points[:, 1] != np.tile(temperatures, len(housings))).any():
        raise InputError(
            f"{path}: give two or more temperatures, each once for every housing temperature"
        )
    curves = points[:, 2].reshape(len(housings), -1)
    return CountsTable(path, temperatures, curves, housings if housing else np.array([np.nan]))


def _celsius(path: Path, column: Column) -> Floats:
    scale = AS_CELSIUS.get(column.unit or "°C")
    if scale is None:
        raise InputError(f'{path}: "{column.name}" is in {column.unit}, not in °C, K or °F')
    return scale[0] + scale[1] * column.values
