"""What `inspect` says about files."""

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.arrays import mean_of_present
from .columns.roles import guess_roles
from .infrared import Footage
from .inputs import InputFiles
from .model import Log


def outline(inputs: InputFiles) -> dict[str, Any]:
    """The files' figures, for JSON. Beside logs, a recording's stand under "infrared"."""
    found = _of_logs(inputs) if inputs.logs else {}
    if inputs.footage:
        frames = _of_footage(inputs.footage)
        found = found | {"infrared": frames} if found else frames
    return found | {"warnings": inputs.warnings}


def figures(values: NDArray[Any]) -> dict[str, Any]:
    """The count, mean and range of the values that are there."""
    known = values[np.isfinite(values)]
    if not known.size:
        return {"count": 0, "mean": None, "min": None, "max": None}
    mean = float(mean_of_present(known))
    return {"count": known.size, "mean": mean, "min": float(known.min()), "max": float(known.max())}


def _of_logs(inputs: InputFiles) -> dict[str, Any]:
    logs = inputs.logs
    start = min(logs, key=lambda log: log.time_s[0]).start
    return {
        "rows": _joined_rows(logs),
        "duration_s": max(float(log.time_s[-1]) for log in logs),
        "start": start.isoformat() if start else None,
        "channels": {c.name: {"unit": c.unit or None} | figures(c.values) for c in inputs.columns},
        "roles": asdict(guess_roles(inputs.columns)),
    }


def _joined_rows(logs: list[Log]) -> int:
    """Rows of different instruments that have the same time count as one."""
    if len(logs) == 1:
        return len(logs[0].time_s)
    times_s = np.unique(np.concatenate([log.time_s for log in logs]))
    counts = [np.diff(np.searchsorted(log.time_s, times_s, "right"), prepend=0) for log in logs]
    return int(np.max(counts, axis=0).sum())


def _of_footage(footage: Footage) -> dict[str, Any]:
    first = figures(footage.first_image())
    time_s = footage.time_s
    return {
        "frames": footage.frames,
        "width": footage.width,
        "height": footage.height,
        "duration_s": None if time_s is None else float(time_s[-1]),
        "rate_hz": footage.rate_hz,
        "start": footage.start.isoformat() if footage.start else None,
        "unit": footage.unit,
    } | {f"first_frame_{key}": first[key] for key in ("mean", "min", "max")}
