"""Tells a slower instrument's empty cells from readings that are missing."""

from dataclasses import replace

import numpy as np

from ..model import Column, Log

_MIN_RETURNS = 20


def by_rate(log: Log) -> list[Log]:
    """Columns that keep skipping rows become logs of their own, with just their rows."""
    groups: dict[bytes, list[Column]] = {b"": []}
    for column in log.columns:
        filled = np.isfinite(column.values)
        returns = np.count_nonzero(filled[1:] & ~filled[:-1])
        skips = returns >= max(_MIN_RETURNS, np.count_nonzero(filled) / 20)
        groups.setdefault(np.packbits(filled).tobytes() if skips else b"", []).append(column)
    logs = [replace(log, columns=tuple(groups.pop(b"")))]
    for columns in groups.values():
        rows = np.isfinite(columns[0].values)
        kept = tuple(replace(column, values=column.values[rows]) for column in columns)
        logs.append(replace(log, time_s=log.time_s[rows], columns=kept))
    return logs
