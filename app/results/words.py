"""Figures as people read them, the same in the window, the terminal and the event log."""

import math
from enum import StrEnum
from typing import Self

NOTHING = "–"


class Explained(StrEnum):
    """A fixed set of words, each with its meaning for the manual."""

    meaning: str

    def __new__(cls, word: str, meaning: str = "") -> Self:
        member = str.__new__(cls, word)
        member._value_ = word
        member.meaning = meaning
        return member


def join_words(*parts: str | None, between: str = ", ") -> str:
    """The parts that are not empty, one after the other."""
    return between.join(filter(None, parts))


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
    """As h:min:s."""
    minutes, second = divmod(int(max(seconds, 0.0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
