"""The plan file, and its expansion into the plain list of steps that the engine runs."""

import itertools
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from .dry_out import detects_dry_out
from .outputs import after_setting, check_setpoints, unmet_need
from .rig import Rig
from .schema import FORMAT, Duration, Place, Positive, Problem, Table

MOST_STEPS = 10_000

Conditions = dict[str, str | float]
OnTimeout = Literal["record", "skip", "stop"]


class _Range(Table):
    start: float = Field(alias="from")
    to: float
    by: Positive


def _listed(value: Any) -> Any:
    """{from, to, by} stands for a list. It counts down as well, and may stop short of `to`."""
    if not isinstance(value, dict):
        return value
    span = _Range.model_validate(value)
    if (count := abs(span.to - span.start) / span.by) > MOST_STEPS:
        raise ValueError(f"this makes more than {MOST_STEPS} steps")
    stride = math.copysign(span.by, span.to - span.start)
    return [round(span.start + n * stride, 9) for n in range(math.floor(count + 1e-9) + 1)]


class Rest(Table):
    """A pause after a step, which gives no result."""

    set: dict[str, float]
    dwell: Duration


class Settings(Table):
    """What [defaults] and each of [[steps]] may hold."""

    set: dict[str, float] = {}
    wait: Literal["steady", "fixed"] = "steady"
    dwell: Duration = 0.0
    timeout: Annotated[Duration, Field(gt=0)] = 6 * 3600.0
    on_timeout: OnTimeout = "record"
    average: Annotated[Duration, Field(ge=2, le=6 * 3600)] = 300.0
    captures: Annotated[int, Field(ge=0, le=100)] = 0
    capture_length: Annotated[Duration, Field(ge=5)] = 60.0
    prompt: str = ""
    prompt_timeout: Annotated[Duration, Field(gt=0)] = 3600.0
    rest: Rest | None = None
    on_dry_out: Literal["continue", "back-off", "stop"] = "continue"
    back_off: dict[str, float] = {}
    reprime_timeout: Annotated[Duration, Field(gt=0)] = 1800.0


class Entry(Settings):
    sweep: dict[
        str,
        Annotated[
            list[float],
            BeforeValidator(_listed, json_schema_input_type=list[float] | _Range),
            Field(min_length=1),
        ],
    ] = {}
    conditions: Conditions = {}


class Plan(Table):
    format: int = FORMAT
    name: str = ""
    conditions: Conditions = {}
    defaults: Settings = Settings()
    steps: Annotated[list[Entry], Field(min_length=1)]


class Step(Table):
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
        if len(steps) + math.prod(map(len, entry.sweep.values())) > MOST_STEPS:
            raise Problem(place, f"the plan has more than {MOST_STEPS} steps")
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
        raise Problem(("dwell",), "the least dwell is longer than the timeout")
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
    named = (name for name in rig.settables if name in setpoints)
    return ", ".join(f"{name} {setpoints[name]:g} {rig.output_unit(name)}" for name in named)


def step_titles(rig: Rig, steps: list[Step]) -> list[str]:
    return [describe(rig, step.setpoints) or step.settings.prompt for step in steps]
