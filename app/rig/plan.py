"""The plan file, and its expansion into the plain list of steps that the engine runs."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from .rig import Rig
from .schema import FORMAT, Duration, Place, Positive, Problem, Table, require_known

_MOST_STEPS = 10_000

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
    if (count := abs(span.to - span.start) / span.by) > _MOST_STEPS:
        raise ValueError(f"this makes more than {_MOST_STEPS} steps")
    stride = math.copysign(span.by, span.to - span.start)
    return [round(span.start + n * stride, 9) for n in range(math.floor(count + 1e-9) + 1)]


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


class Entry(Settings):
    sweep: dict[str, Annotated[list[float], BeforeValidator(_listed), Field(min_length=1)]] = {}
    conditions: Conditions = {}


class Plan(Table):
    format: int = FORMAT
    name: str = ""
    conditions: Conditions = {}
    defaults: Settings = Settings()
    steps: Annotated[list[Entry], Field(min_length=1)]


@dataclass(frozen=True)
class Step:
    """One step with nothing left to inherit, so that it means the same after a skip."""

    setpoints: dict[str, float]
    conditions: Conditions
    settings: Settings


def expand_plan(plan: Plan, rig: Rig) -> list[Step]:
    """Unroll the sweeps, and check the plan against the rig. Raises `Problem`."""
    _check_setpoints(("defaults", "set"), {k: [v] for k, v in plan.defaults.set.items()}, rig)
    steps: list[Step] = []
    setpoints: dict[str, float] = {}
    conditions = plan.conditions
    for number, entry in enumerate(plan.steps):
        place = ("steps", number)
        own = {
            key: getattr(entry, key) for key in entry.model_fields_set & {*Settings.model_fields}
        }
        settings = plan.defaults.model_copy(update=own)
        _check_entry(place, entry, settings, rig)
        if len(steps) + math.prod(map(len, entry.sweep.values())) > _MOST_STEPS:
            raise Problem(place, f"the plan has more than {_MOST_STEPS} steps")
        conditions = conditions | entry.conditions
        for values in itertools.product(*entry.sweep.values()):
            swept = dict(zip(entry.sweep, values, strict=True))
            setpoints = setpoints | plan.defaults.set | entry.set | swept
            steps.append(Step(setpoints, conditions, settings))
    return steps


def setpoint_fault(rig: Rig, name: str, value: float) -> str | None:
    output, unit = rig.outputs[name], rig.output_unit(name)
    if output.min <= value <= output.max:
        return None
    return f"{value:g} {unit} is outside the rig's {output.min:g} to {output.max:g} {unit}"


def _check_setpoints(place: Place, wanted: dict[str, list[float]], rig: Rig) -> None:
    for name, values in wanted.items():
        require_known((*place, name), "output", name, rig.outputs)
        for value in values:
            if fault := setpoint_fault(rig, name, value):
                raise Problem((*place, name), fault)


def _check_entry(place: Place, entry: Entry, settings: Settings, rig: Rig) -> None:
    def source(key: str) -> Place:
        return (*place, key) if key in entry.model_fields_set else ("defaults", key)

    _check_setpoints((*place, "set"), {k: [v] for k, v in entry.set.items()}, rig)
    _check_setpoints((*place, "sweep"), entry.sweep, rig)
    if both := sorted(entry.set.keys() & entry.sweep.keys()):
        raise Problem((*place, "sweep", both[0]), "this output is in both set and sweep")
    if settings.wait == "steady" and not rig.steady.watch:
        raise Problem(place, "waiting until steady needs channels in the rig's [steady] watch")
    if settings.wait == "steady" and settings.timeout < settings.dwell:
        raise Problem(source("dwell"), "the least dwell is longer than the timeout")
    if settings.wait == "fixed" and "dwell" not in settings.model_fields_set:
        raise Problem(source("wait"), 'a fixed wait needs its length, such as dwell = "25 min"')
    if settings.captures and not rig.camera:
        raise Problem(source("captures"), "the rig has no camera")
    if settings.captures * settings.capture_length > settings.average:
        raise Problem(
            source("captures"),
            f"{settings.captures} × {settings.capture_length:g} s of infrared does not fit in "
            f"the averaging window of {settings.average:g} s",
        )
