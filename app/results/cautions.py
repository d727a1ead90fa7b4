"""Reasons to doubt a result. They travel with it to the screen, summary, exports and report."""

from typing import TypedDict

from .words import Explained


class CautionKind(Explained):
    """What a caution is about."""

    UNSETTLED = "unsettled", "The step ended before it was found steady."
    WARM_UP = "warm-up-averaged", "The averaging window opens before the pipe had levelled off."
    DRY_OUT = "dry-out", "The pipe dried out in the step, even if it reprimed."
    LEFT_OUT = "sensors-left-out", "A sensor gave no reading, or failed its checks."
    FAILED_AFTER = (
        "sensor-failed-after",
        "A sensor failed its checks so soon after the step that it may have been wrong in it.",
    )
    WINDOW_MOVED = "window-moved", "The averaging window was chosen by hand afterwards."
    ANALYSIS_FAILED = "analysis-failed", "An analysis failed, so its figures are missing."
    OTHER = "other", "Any other doubt that an analysis has."


class Caution(TypedDict):
    """One reason to doubt a result. The text is a sentence without its full stop."""

    kind: CautionKind
    text: str
