"""A steady-state verdict's figures in words, for the terminal and the window."""

from collections.abc import Mapping
from typing import Any


def swing_in_words(figures: Mapping[str, Any]) -> str:
    amplitude_k, period_s = figures["amplitude_k"], figures["period_s"]
    if amplitude_k is None:
        return ""
    pace = "irregularly" if period_s is None else f"every {period_s:.0f} s"
    return f"swings ±{amplitude_k:.2f} K {pace}"


def final_in_words(figures: Mapping[str, Any], unit: str) -> str:
    if (final := figures["final"]) is None:
        return ""
    places = int(final["high"] - final["low"] < 10)
    likely, low, high = (f"{final[key]:z.{places}f}" for key in ("likely", "low", "high"))
    return f"heading for {likely} {unit} ({low} to {high})"


def outlook_in_words(view: Mapping[str, Any], unit: str) -> str:
    """Of a step under way: the channel that holds it up, and for how long."""
    if not (waiting := view["waiting_for"]):
        swing = swing_in_words(view)
        return f"Quasi-steady: {swing}" if swing else "Steady"
    others = f" and {len(waiting) - 1} more" if len(waiting) > 1 else ""
    parts = [final_in_words(view, unit), _left_in_words(view)]
    if view["state"] == "no-data":
        parts = ["its reading is missing or frozen"]
    detail = ", ".join(filter(None, parts))
    return f"Waiting for {waiting[0]}{others}: {detail}".removesuffix(": ")


def _left_in_words(view: Mapping[str, Any]) -> str:
    if view["left_s"] is None:
        return ""
    likely, low, high = (max(round(s / 60), 1) for s in (view["left_s"], *view["left_range_s"]))
    return f"{likely} min left ({low} to {high})"
