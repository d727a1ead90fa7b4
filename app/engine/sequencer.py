"""Runs a plan's steps, and gives way to the operator."""

import math
from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import Any

from ..record.layout import Status
from ..rig.plan import Conditions, Settings, Step, setpoint_fault
from ..rig.rig import Rig
from .director import Ending, RefusedError, Stage

_FIRST_READINGS_S = 60.0
_SPEED_WHILE_HELD = 60.0
_BLIND = "the sensors that guard the heater give no readings"


class Phase(StrEnum):
    IDLE = "idle"  # before the step at the cursor
    PROMPT = "prompt"
    SETTLING = "settling"
    AVERAGING = "averaging"
    MANUAL = "manual"


def describe(rig: Rig, setpoints: Mapping[str, float]) -> str:
    named = (name for name in rig.outputs if name in setpoints)
    return ", ".join(f"{name} {setpoints[name]:g} {rig.output_unit(name)}" for name in named)


class Sequencer:
    """`arrange` hears each step's conditions; `unattended` answers prompts at once."""

    def __init__(
        self,
        stage: Stage,
        plan: list[Step],
        arrange: Callable[[Conditions], None],
        *,
        wait_for_start: bool,
        unattended: bool,
    ) -> None:
        self._stage, self._plan, self._arrange, self._unattended = stage, plan, arrange, unattended
        self._held = wait_for_start
        self._started = False
        self._cursor = 0
        self._phase = Phase.IDLE
        self._deadline_s = _FIRST_READINGS_S  # of the phase
        self._timeout_at_s = math.inf  # of the step, kept while it averages
        self._timed_out = False
        self._last_tick_s = 0.0
        self._conditions = plan[0].conditions
        arrange(self._conditions)

    @property
    def _settings(self) -> Settings:
        return self._plan[min(self._cursor, len(self._plan) - 1)].settings

    def tick(self, now_s: float) -> Ending | None:
        self._stage.steps.advance(now_s)
        if self._held:
            self._deadline_s += now_s - self._last_tick_s
        self._last_tick_s = now_s
        ending = None if self._held else self._move_on(now_s)
        prompting = self._phase is Phase.PROMPT
        self._stage.clock.slow_to(
            1.0 if prompting else _SPEED_WHILE_HELD if self._held else math.inf
        )
        return ending

    def view(self, now_s: float) -> dict[str, Any]:
        timed = self._phase in (Phase.SETTLING, Phase.AVERAGING) and not self._held
        return {
            "state": ("held" if self._started else "ready") if self._held else "running",
            "step": min(self._cursor + 1, len(self._plan)),
            "phase": self._phase,
            "waits_for": self._settings.wait,
            "left_s": max(self._deadline_s - now_s, 0.0) if timed else None,
            "prompt": self._settings.prompt if self._phase is Phase.PROMPT else None,
        }

    def command(self, name: str, arguments: dict[str, Any], now_s: float) -> None:
        match name:
            case "start":
                self._start(now_s)
            case "hold":
                self._hold(now_s)
            case "skip":
                self._skip(now_s)
            case "answer":
                self._answer(now_s)
            case "set":
                self._set_by_hand(arguments.get("setpoints"), now_s)
            case "heater-off":  # the engine has switched it off already
                self._take_over(now_s, "heater-off")
            case _:
                raise RefusedError(f"there is no command {name!r}")

    def _move_on(self, now_s: float) -> Ending | None:
        overdue = now_s >= self._deadline_s
        if self._phase is Phase.PROMPT and overdue:
            return Ending(Status.STOPPED, "Nobody answered the prompt in time", failed=True)
        if self._phase is Phase.SETTLING and (ending := self._settle(now_s, overdue)):
            return ending
        if self._phase is Phase.AVERAGING:
            self._average(now_s)
        if self._phase is not Phase.IDLE:
            return None
        if self._cursor == len(self._plan):
            return Ending(Status.COMPLETED, "The plan is complete")
        if self._stage.limits.sighted(now_s):
            self._enter(now_s)
        elif now_s >= self._deadline_s:
            return Ending(Status.STOPPED, f"The plan cannot go on: {_BLIND}", failed=True)
        return None

    def _enter(self, now_s: float) -> None:
        self._started = True
        if prompt := self._settings.prompt:
            self._stage.journal.log("prompt", prompt)
            if not self._unattended:
                self._phase, self._deadline_s = Phase.PROMPT, now_s + self._settings.prompt_timeout
                return
            self._stage.journal.log("operator", "Prompt answered automatically in the simulation")
        self._begin(now_s)

    def _begin(self, now_s: float) -> None:
        step, stage, number = self._plan[self._cursor], self._stage, self._cursor + 1
        self._conditions = step.conditions
        self._arrange(step.conditions)
        stage.outputs.set(step.setpoints)
        title = f"Step {number} of {len(self._plan)}: {describe(stage.rig, step.setpoints)}"
        self._open(now_s, title.removesuffix(": "), number)
        settings = step.settings
        self._phase, self._timed_out = Phase.SETTLING, False
        self._deadline_s = now_s + (
            settings.dwell if settings.wait == "fixed" else settings.timeout
        )

    def _open(self, now_s: float, title: str, plan_step: int | None) -> None:
        self._stage.steps.begin(
            now_s,
            title,
            self._settings.average,
            plan_step=plan_step,
            setpoints=self._stage.outputs.setpoints,
            conditions=self._conditions,
        )

    def _settle(self, now_s: float, overdue: bool) -> Ending | None:
        settings, steps = self._settings, self._stage.steps
        assert steps.open
        steady = steps.open.steady_at_s is not None
        dwelt = now_s >= steps.open.start_s + settings.dwell
        if dwelt and (steady or settings.wait == "fixed" or self._timed_out):
            self._open_average(now_s)
        elif overdue:
            self._timed_out = True
            names = ", ".join(steps.settling.waiting_for)
            text = f"Not steady after {settings.timeout / 60:g} min: {names}"
            self._stage.journal.log("timeout", text)
            if settings.on_timeout == "record":
                self._open_average(now_s)
                return None
            self._close(now_s, "timeout")
            if settings.on_timeout == "stop":
                return Ending(Status.STOPPED, "A step did not settle in time", failed=True)
        return None

    def _open_average(self, now_s: float) -> None:
        settings, steps, infrared = self._settings, self._stage.steps, self._stage.rig.infrared
        assert steps.open
        steps.open.average_from_s = now_s
        self._timeout_at_s, end_s = self._deadline_s, now_s + settings.average
        self._phase, self._deadline_s = Phase.AVERAGING, end_s
        for number in range(settings.captures):
            start_s = now_s + number * settings.average / settings.captures
            steps.watch_camera(start_s, start_s + settings.capture_length, store=True)
        if infrared and not settings.captures:
            steps.watch_camera(max(now_s, end_s - infrared.window), end_s, store=False)

    def _average(self, now_s: float) -> None:
        assert self._stage.steps.open
        lost = self._stage.steps.open.steady_at_s is None
        if lost and self._settings.wait == "steady" and not self._timed_out:
            self._back_to_settling(now_s)
        elif now_s >= self._deadline_s:
            self._close(now_s, "timeout" if self._timed_out else "plan")

    def _back_to_settling(self, now_s: float) -> None:
        self._stage.steps.abandon_average(now_s)
        self._phase, self._deadline_s = Phase.SETTLING, self._timeout_at_s

    def _close(self, now_s: float, ended_by: str) -> None:
        self._stage.steps.finish(now_s, ended_by)
        self._cursor += 1
        self._go_idle(now_s)

    def _go_idle(self, now_s: float) -> None:
        self._phase, self._deadline_s = Phase.IDLE, now_s + _FIRST_READINGS_S

    def _start(self, now_s: float) -> None:
        if not self._held:
            raise RefusedError("the plan is running already")
        if self._phase is Phase.MANUAL:
            self._stage.steps.finish(now_s, "operator")
            self._go_idle(now_s)
        self._held = False
        self._stage.journal.log("operator", "Plan resumed" if self._started else "Plan started")

    def _hold(self, now_s: float) -> None:
        if self._held:
            raise RefusedError("the plan is not running")
        if self._phase is Phase.PROMPT:
            raise RefusedError("the plan is waiting for an answer")
        if self._phase is Phase.AVERAGING:
            self._back_to_settling(now_s)
        self._held = True
        self._stage.journal.log("operator", "Plan held: the outputs stay as they are")

    def _skip(self, now_s: float) -> None:
        if self._cursor == len(self._plan):
            raise RefusedError("there is no step left to skip")
        self._stage.journal.log("operator", f"Step {self._cursor + 1} skipped")
        if self._phase is Phase.MANUAL:
            self._cursor += 1
        else:
            self._close(now_s, "skip")

    def _answer(self, now_s: float) -> None:
        if self._phase is not Phase.PROMPT:
            raise RefusedError("there is no prompt to answer")
        if not self._stage.limits.sighted(now_s):
            raise RefusedError(_BLIND)
        self._stage.journal.log("operator", "Prompt answered")
        self._begin(now_s)

    def _set_by_hand(self, setpoints: Any, now_s: float) -> None:
        stage = self._stage
        if not isinstance(setpoints, dict) or not setpoints:
            raise RefusedError("name at least one output and its value")
        for name, value in setpoints.items():
            if name not in stage.rig.outputs or type(value) not in (int, float):
                raise RefusedError(f"{name!r} is not an output with a number")
            if fault := setpoint_fault(stage.rig, name, value):
                raise RefusedError(f"{name}: {fault}")
            if name in stage.rig.heaters and value > 0 and not stage.limits.sighted(now_s):
                raise RefusedError(_BLIND)
        self._take_over(now_s, "operator")
        stage.outputs.set({name: float(value) for name, value in setpoints.items()})
        title = f"Set by hand: {describe(stage.rig, stage.outputs.setpoints)}"
        if stage.outputs.heating or not stage.rig.heaters:
            self._open(now_s, title, None)
            self._phase = Phase.MANUAL
        else:
            stage.journal.log("operator", title)

    def _take_over(self, now_s: float, ended_by: str) -> None:
        """The plan holds. Start runs the broken step again from its beginning."""
        self._stage.steps.finish(now_s, ended_by)
        self._held = self._started = True
        self._go_idle(now_s)
