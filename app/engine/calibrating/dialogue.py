"""Between a calibration's thread and the terminal or window that shows it."""

from collections import deque
from dataclasses import dataclass


class NotCalibratedError(Exception):
    """The calibration ended without a result. The text says why, and where its points are."""


@dataclass(eq=False)
class Question:
    """A prompt that waits for the operator to confirm it, or to type a number."""

    text: str
    wants_number: bool
    reply: float | None = None

    def answer(self, value: float = 0.0) -> None:
        self.reply = value


class Dialogue:
    """What a calibration and its operator tell each other. A field has one writer, and no lock."""

    def __init__(self) -> None:
        # Written by the calibration.
        self.lines: list[str] = []
        self.instruction = ""
        self.status = ""
        self.question: Question | None = None
        self.waits_for_steady = False
        self.trend: deque[tuple[float, float]] = deque(maxlen=900)  # seconds and °C
        # Written by the operator.
        self.take_now = False  # the point, although the bath is not steady
        self.finish = False  # fit the points taken so far
        self.stop = False

    def say(self, text: str) -> None:
        self.lines.append(text)

    def instruct(self, text: str) -> None:
        self.instruction = text
        self.status = ""
        self.say(text)
