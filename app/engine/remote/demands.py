"""Checks the set-points and steps that an operator sends to a run that is going."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import ValidationError

from ...errors import RefusedError
from ...rig.outputs import after_setting, check_setpoints, unmet_need
from ...rig.plan import MAX_STEPS, Step, check_step, step_titles
from ...rig.rig import Rig
from ...rig.schema import Problem


def read_number(value: Any) -> float:
    """A finite number from a client. Raises `RefusedError` for anything else."""
    if type(value) not in (int, float) or not abs(value) < 1e300:
        raise RefusedError("a number is needed")
    return float(value)


def read_setpoints(rig: Rig, wanted: Any, now: Mapping[str, float]) -> dict[str, float]:
    """A client's set-points, checked against the rig. Raises `RefusedError`."""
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


class Edit(NamedTuple):
    """The steps that replace a plan's from number `first` on, checked and ready to store."""

    first: int
    steps: list[Step]
    stored: dict[str, Any]
    longest_average_s: float


def read_edit(rig: Rig, first: Any, wanted: Any) -> Edit:
    """It takes seconds for a long plan, so it is not for the thread that watches the limits."""
    if type(first) is not int or not isinstance(wanted, list):
        raise RefusedError("a list of steps is needed, and the number of the first")
    if first + len(wanted) > MAX_STEPS + 1:
        raise RefusedError(f"a plan has at most {MAX_STEPS} steps")
    steps = []
    for number, each in enumerate(wanted, start=first):
        try:
            steps.append(Step.model_validate(each))
            check_step(steps[-1], rig)
        except ValidationError as error:
            fault = error.errors()[0]
            where = " ".join(map(str, fault["loc"][-1:]))
            raise RefusedError(f"step {number}, {where}: {fault['msg']}") from None
        except Problem as problem:
            raise RefusedError(f"step {number}: {problem}") from None
    longest_s = max((step.settings.average for step in steps), default=0.0)
    return Edit(first, steps, stored_steps(rig, steps), longest_s)


def stored_steps(rig: Rig, steps: list[Step]) -> dict[str, Any]:
    """What a run keeps of its plan, to show it and to resume it."""
    return {
        "plan_steps": step_titles(rig, steps),
        "steps": [step.model_dump(mode="json", exclude_unset=True) for step in steps],
    }
