"""The plan file, and its expansion into the plain list of steps that the engine runs."""

import itertools
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from .dry_out import detects_dry_out
from .outputs import after_setting, check_setpoints, unmet_need
from .rig import Rig
from .schema import (
    FORMAT,
    OUTPUT,
    Duration,
    Period,
    Place,
    Positive,
    Problem,
    Setpoints,
    TomlTable,
    setting,
)

MAX_STEPS = 10_000

Conditions = dict[str, str | float]
OnTimeout = Literal["record", "skip", "stop"]


class _Range(TomlTable):
    start: float = Field(alias="from", title="From", description="The first value.")
    to: float = setting("To", "The last value, if a whole number of strides reaches it.")
    by: Positive = setting("By", "The stride, up or down.")


def _listed(value: Any) -> Any:
    """{from, to, by} stands for a list. It counts down as well, and may stop short of `to`."""
    if not isinstance(value, dict):
        return value
    span = _Range.model_validate(value)
    count = abs(span.to - span.start) / span.by
    if count > MAX_STEPS:
        raise ValueError(f"this makes more than {MAX_STEPS} steps")
    stride = math.copysign(span.by, span.to - span.start)
    return [round(span.start + n * stride, 9) for n in range(math.floor(count + 1e-9) + 1)]


_Values = Annotated[
    list[float],
    BeforeValidator(_listed, json_schema_input_type=list[float] | _Range),
    Field(min_length=1),
]


class Rest(TomlTable):
    """A pause after a step, which gives no result."""

    set: Setpoints = setting("Rest at", "The set-points of the pause: acceleration = 0.1.")
    dwell: Duration = setting("Rest for", "The length of the pause.")


class Settings(TomlTable):
    """What [defaults] and each of [[steps]] may hold."""

    set: Setpoints = setting(
        "Set",
        "Values for outputs and thermostats, which carry on into later steps: power = 10.",
        {},
    )
    wait: Literal["steady", "fixed"] = setting(
        "Wait", "Until the watched channels are steady, or fixed: for the minimum time.", "steady"
    )
    dwell: Duration = setting("Minimum time", "At the load, before averaging may start.", 0.0)
    timeout: Period = setting("Maximum time", "The longest wait for steadiness.", 6 * 3600.0)
    on_timeout: OnTimeout = setting(
        "If not steady by then",
        "record: average all the same. skip: go on at once. stop: end the run. "
        "The result is kept and marked unsettled.",
        "record",
    )
    average: Annotated[Duration, Field(ge=2, le=6 * 3600)] = setting(
        "Average over",
        "It is stretched to whole periods if the pipe oscillates. "
        "If steadiness is lost meanwhile, the step settles again.",
        300.0,
    )
    captures: Annotated[int, Field(ge=0, le=100)] = setting(
        "Captures",
        "Of infrared, spread over the average. With none, its last minute is analysed unstored.",
        0,
    )
    capture_length: Annotated[Duration, Field(ge=5)] = setting(
        "Capture length", "Of each infrared capture.", 60.0
    )
    prompt: str = setting("Ask the operator first", "No output is set until the answer.", "")
    prompt_timeout: Period = setting("Answer within", "An open prompt then ends the run.", 3600.0)
    rest: Rest | None = setting("Rest", "A pause after the step, with no result.", None)
    on_dry_out: Literal["continue", "back-off", "stop"] = setting(
        "On dry-out",
        "back-off: end the step, set back_off, and go on once the pipe has reprimed. "
        "stop: end the run.",
        "continue",
    )
    back_off: Setpoints = setting(
        "Back off to", "Set-points, such as acceleration = 0.1. If empty, the heaters go off.", {}
    )
    reprime_timeout: Period = setting(
        "Reprime within", "A pipe that is still dry then ends the run.", 1800.0
    )


class Entry(Settings):
    """One of [[steps]], which a sweep makes into several."""

    sweep: Annotated[dict[str, _Values], OUTPUT] = setting(
        "Sweep",
        "A list or { from, to, by } for each output. Every combination is a step, "
        "the last output changing fastest.",
        {},
    )
    conditions: Conditions = setting("Conditions", "Changes the plan's, from this step on.", {})


class Plan(TomlTable):
    """The steps of a test."""

    format: int = setting("Format", "The version of the file's layout.", FORMAT)
    name: str = setting("Name", "Of the plan.", "")
    conditions: Conditions = setting(
        "Conditions",
        "Text or numbers that are stored with each result, and group runs in reports.",
        {},
    )
    defaults: Settings = setting(
        "Every step",
        "Unless the step says otherwise. Write times as 90 s, 5 min or 2 h.",
        Settings(),
    )
    steps: Annotated[list[Entry], Field(min_length=1)] = setting(
        "Steps", "Each sets outputs, waits, and averages. A value stays until it is set again."
    )


class Step(TomlTable):
    """One step with nothing left to inherit, so that it means the same after a skip."""

    setpoints: dict[str, float]
    conditions: Conditions
    settings: Settings


def expand_plan(plan: Plan, rig: Rig) -> list[Step]:
    """Unroll the sweeps, and check the plan against the rig. Raises `Problem`."""
    check_setpoints(rig, ("defaults", "set"), plan.defaults.set)
    steps: list[Step] = []
    setpoints: dict[str, float] = {}
    conditions = plan.conditions
    for number, entry in enumerate(plan.steps):
        place = ("steps", number)
        own = {
            key: getattr(entry, key) for key in entry.model_fields_set & {*Settings.model_fields}
        }
        settings = plan.defaults.model_copy(update=own)
        check_setpoints(rig, (*place, "set"), entry.set)
        if both := sorted(entry.set.keys() & entry.sweep.keys()):
            raise Problem((*place, "sweep", both[0]), "this output is in both set and sweep")
        if settings.wait == "fixed" and "dwell" not in settings.model_fields_set:
            text = 'a fixed wait needs its length, such as dwell = "25 min"'
            raise Problem((*place, "wait") if "wait" in own else ("defaults", "wait"), text)
        if len(steps) + math.prod(map(len, entry.sweep.values())) > MAX_STEPS:
            raise Problem(place, f"the plan has more than {MAX_STEPS} steps")
        conditions = conditions | entry.conditions
        for values in itertools.product(*entry.sweep.values()):
            swept = dict(zip(entry.sweep, values, strict=True))
            check_setpoints(rig, (*place, "sweep"), swept)
            for changes in (plan.defaults.set, entry.set, swept):
                setpoints = after_setting(rig, setpoints, changes)
            steps.append(Step(setpoints=setpoints, conditions=conditions, settings=settings))
            try:
                check_step(steps[-1], rig)
            except Problem as problem:
                inherited = problem.place and problem.place[0] not in own
                where = ("defaults",) if inherited else place
                raise Problem((*where, *problem.place), str(problem)) from None
    return steps


def check_step(step: Step, rig: Rig) -> None:
    """Raises `Problem`, placed within the step's settings."""
    settings = step.settings
    check_setpoints(rig, ("set",), step.setpoints)
    if settings.wait == "steady" and not rig.steady.watch:
        raise Problem((), "waiting until steady needs channels in the rig's [steady] watch")
    if settings.wait == "steady" and settings.timeout < settings.dwell:
        raise Problem(("dwell",), "the minimum time (dwell) is longer than the maximum (timeout)")
    if settings.on_dry_out != "continue" and not detects_dry_out(rig):
        raise Problem(("on_dry_out",), "this rig does not watch for dry-out: see its [dry_out]")
    if settings.captures * settings.capture_length > settings.average:
        raise Problem(
            ("captures",),
            f"{settings.captures} × {settings.capture_length:g} s of infrared does not fit in "
            f"the averaging window of {settings.average:g} s",
        )
    later: dict[Place, dict[str, float]] = {(): {}, ("back_off",): settings.back_off}
    if settings.rest:
        later["rest", "set"] = settings.rest.set
    for place, changes in later.items():
        check_setpoints(rig, place, changes)
        if need := unmet_need(rig, after_setting(rig, step.setpoints, changes)):
            raise Problem(place, need)


def describe(rig: Rig, setpoints: Mapping[str, float]) -> str:
    """Set-points in words, with their units."""
    named = (name for name in rig.settables if name in setpoints)
    return ", ".join(f"{name} {setpoints[name]:g} {rig.output_unit(name)}" for name in named)


def step_titles(rig: Rig, steps: list[Step]) -> list[str]:
    """What each step is called: its set-points, or else its prompt."""
    return [describe(rig, step.setpoints) or step.settings.prompt for step in steps]
