"""The lines of a run's event log."""

from typing import NamedTuple

from .words import Explained


class EventKind(Explained):
    """What an event is about."""

    START = "start", "The run began."
    RESUME = "resume", "It was taken up again."
    END = "end", "It ended, and why."
    STEP_START = "step-start", "A step began."
    STEP_END = "step-end", "A step's result."
    STEADY = "steady", "The step was found steady."
    STEADY_LOST = "steady-lost", "It no longer is."
    TIMEOUT = "timeout", "It was not steady in time."
    REST = "rest", "The plan rests between steps, or backs off after a dry-out."
    PROMPT = "prompt", "The operator is needed."
    OPERATOR = "operator", "The operator did something."
    NOTE = "note", "The operator's own words."
    HEATER_OFF = "heater-off", "HEATER OFF was pressed."
    TRIP = "trip", "The bench tripped."
    ALARM = "alarm", "Something is wrong, and is being put right or needs a person."
    UNSAFE = "unsafe", "An output is not confirmed safe."
    SAFE = "safe", "The outputs are confirmed safe."
    FORECAST = "forecast", "A temperature is heading past its limit."
    LOST = "lost", "The link to a device is out."
    RECONNECTED = "reconnected", "It is back."
    GAP = "gap", "Readings are missing."
    DRY_OUT = "dry-out", "The pipe dried out."
    REPRIME = "reprime", "It has recovered."
    PULSATION = "pulsation", "The thermocouples show that pulsation has started."
    START_UP = "start-up", "A loop started."
    REVERSAL = "reversal", "A loop's flow reverses regularly."
    WARNING = "warning", "Anything else that needs a look."
    INFO = "info", "Anything else."


ALARMS = (
    EventKind.TRIP,
    EventKind.UNSAFE,
    EventKind.ALARM,
    EventKind.LOST,
    EventKind.DRY_OUT,
    EventKind.HEATER_OFF,
)
WARNINGS = (
    EventKind.WARNING,
    EventKind.GAP,
    EventKind.TIMEOUT,
    EventKind.STEADY_LOST,
    EventKind.FORECAST,
)
GOOD_NEWS = (EventKind.STEADY, EventKind.REPRIME, EventKind.RECONNECTED, EventKind.SAFE)
ROUTINE = (
    EventKind.STEP_START,
    EventKind.STEP_END,
    EventKind.STEADY,
    EventKind.STEADY_LOST,
    EventKind.INFO,
)
SAFE_OR_NOT = (EventKind.SAFE, EventKind.UNSAFE)


class Event(NamedTuple):
    """One line of the log. A kind that was read from a run is plain text: compare it with ==."""

    time_s: float
    kind: EventKind
    text: str
