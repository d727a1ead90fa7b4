"""The outline of other people's files in words, for the terminal and the window."""

from typing import Any

from .words import clock_time


def rows_in_words(found: dict[str, Any]) -> str:
    """A log's length and start."""
    return f"{found['rows']:,} rows{_span(found)}"


def frames_in_words(found: dict[str, Any]) -> str:
    """A recording's size, rate and length."""
    rate = f" at {found['rate_hz']:.4g} Hz" if found["rate_hz"] else ""
    size = f"{found['width']} × {found['height']} pixels"
    return f"{found['frames']:,} frames of {size}{rate}{_span(found)}"


def _span(found: dict[str, Any]) -> str:
    duration_s = found["duration_s"]
    if duration_s is None:
        return ", with no times (--rate gives them)"
    length = clock_time(duration_s) if duration_s >= 60 else f"{duration_s:.4g} s"
    start = f", from {found['start'][:19].replace('T', ' ')}" if found["start"] else ""
    return f" over {length}{start}"
