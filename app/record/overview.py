"""Each stream's lowest and highest readings for every 32 s, so that a long run opens at once."""

import sqlite3
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .layout import OVERVIEW_S


def add_to_overview(
    database: sqlite3.Connection,
    stream: str,
    first: int,
    time_s: NDArray[np.float64],
    values: NDArray[np.float64],
) -> None:
    """`first` is the number of the first row. It keeps no state, so a commit can be tried again."""
    query = "SELECT * FROM overview WHERE stream = ? ORDER BY first DESC LIMIT 1"
    newest = database.execute(query, (stream,)).fetchone()
    edges = np.flatnonzero(np.diff(time_s // OVERVIEW_S)) + 1
    for low, high in pairwise([0, *edges.tolist(), len(time_s)]):
        part = values[low:high]
        start = first + low
        start_s = time_s[low]
        if newest and newest[3] // OVERVIEW_S == start_s // OVERVIEW_S:
            start = newest[1]
            start_s = newest[3]
            part = np.vstack([np.frombuffer(newest[5], "<f8").reshape(2, -1), part])
        extremes = np.concatenate([np.fmin.reduce(part), np.fmax.reduce(part)], dtype="<f8")
        row = (stream, start, first + high - start, start_s, time_s[high - 1], extremes.tobytes())
        database.execute("INSERT OR REPLACE INTO overview VALUES (?, ?, ?, ?, ?, ?)", row)
