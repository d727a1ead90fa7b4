"""Figures as people read them, the same in the window, the terminal and the event log."""

import math
from typing import Any

NOTHING = "–"
STEP_HEADINGS = ("Step", "Load (W)", "Steady after", "R (K/W)", "Mode", "Flow")


def with_uncertainty(value: float | None, uncertainty: float | None) -> str:
    """Two digits of uncertainty, and the value to the same place."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if not uncertainty or not math.isfinite(uncertainty):
        return f"{value:.4g}"
    places = min(max(1 - math.floor(math.log10(float(f"{uncertainty:.2g}"))), 0), 6)
    return f"{value:.{places}f} ± {uncertainty:.{places}f}"


def figure(value: float | None, form: str = ".4g") -> str:
    """Large numbers are written out, not as powers of ten."""
    if value is None or not math.isfinite(value):
        return NOTHING
    text = format(value, f"z{form}")
    return f"{float(text):.0f}" if "e+" in text and abs(value) < 1e9 else text


def printable(text: str) -> str:
    """One line that can steer no terminal and break no drawing."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def clock_time(seconds: float) -> str:
    minutes, second = divmod(int(max(seconds, 0.0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def step_cells(step: dict[str, Any]) -> tuple[str, ...]:
    """A step's result under `STEP_HEADINGS`."""
    steady_at_s = step["steady_at_s"]
    return (
        str(step["number"]),
        NOTHING if step["load_w"] is None else f"{step['load_w']:.1f}",
        "unsettled" if steady_at_s is None else clock_time(steady_at_s - step["start_s"]),
        with_uncertainty(step["resistance_k_per_w"], step["resistance_uncertainty_k_per_w"]),
        step["mode"] or NOTHING,
        step["flow"] or NOTHING,
    )
