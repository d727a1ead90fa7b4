"""Checks the set-points and steps that an operator sends to a run that is going."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ...errors import RefusedError
from ...rig.outputs import after_setting, check_setpoints, unmet_need
from ...rig.plan import Step, check_step, step_titles
from ...rig.rig import Rig
from ...rig.schema import Problem
from ..streams import LEAST_HORIZON_S


def read_number(value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) < 1e300:
        raise RefusedError("a number is needed")
    return float(value)


def read_setpoints(rig: Rig, wanted: Any, now: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(wanted, dict) or not wanted:
        raise RefusedError("name at least one output and its value")
    setpoints = {name: read_number(value) for name, value in wanted.items()}
    try:
        check_setpoints(rig, (), setpoints)
    except Problem as problem:
        raise RefusedError(f"{problem.place[0]}: {problem}") from None
    if need := unmet_need(rig, after_setting(rig, now, setpoints)):
        raise RefusedError(need)
    return setpoints


def read_steps(rig: Rig, wanted: Any, first: int, longest_average_s: float) -> list[Step]:
    """The ring buffers were sized when the run began, which bounds a new step's average."""
    if not isinstance(wanted, list):
        raise RefusedError("a list of steps is needed")
    steps, longest_s = [], max(longest_average_s, LEAST_HORIZON_S / 2)
    for number, each in enumerate(wanted, start=first):
        try:
            steps.append(step := Step.model_validate(each))
            check_step(step, rig)
        except ValidationError as error:
            fault = error.errors()[0]
            where = " ".join(map(str, fault["loc"][-1:]))
            raise RefusedError(f"step {number}, {where}: {fault['msg']}") from None
        except Problem as problem:
            raise RefusedError(f"step {number}: {problem}") from None
        if step.settings.average > longest_s:
            raise RefusedError(f"step {number}: this run can average {longest_s:g} s at most")
    return steps


def stored_steps(rig: Rig, steps: list[Step]) -> dict[str, Any]:
    """What a run keeps of its plan, to show it and to resume it."""
    return {
        "plan_steps": step_titles(rig, steps),
        "steps": [step.model_dump(mode="json", exclude_unset=True) for step in steps],
    }
