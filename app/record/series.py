"""Steps gathered into curves against load: one for each run and each set of conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Any

from ..rig.rig import Rig
from .contents import Contents, distinct
from .words import figure, printable

Result = dict[str, Any]


@dataclass(frozen=True)
class Curve:
    """`conditions` come from the plan, such as the orientation; `held` is all else that was set."""

    label: str
    run: Contents
    conditions: str
    held: str
    steps: list[Result]

    def nominal_w(self, step: Result) -> float | None:
        """The load that was asked for. A log has only the one that was measured."""
        if (asked_w := step["setpoints"].get(load_output(self.run.rig))) is not None:
            return asked_w
        load_w = step["load_w"]
        return None if load_w is None else round(load_w, 0 if load_w >= 9.5 else 1)


def load_output(rig: Rig) -> str | None:
    power = rig.with_role("power")
    measured = (name for name in rig.heaters if rig.outputs[name].measured in power)
    return next(measured, None) or next(iter(rig.heaters), None)


def joining_order(steps: list[Result]) -> list[Result]:
    """By load; but a sweep that comes back to a load stays in order, to show its hysteresis."""
    by_load = sorted(steps, key=lambda step: step["load_w"])
    returns = any(b["load_w"] < 1.02 * a["load_w"] for a, b in pairwise(by_load))
    return steps if returns else by_load


def held_outputs(run: Contents) -> list[str]:
    """What was set besides the load, less any second heater that stayed off."""
    rig, setpoints = run.rig, [step["setpoints"] for step in run.steps]
    return [
        name
        for name in rig.settables
        if name != load_output(rig)
        and any(name in each and (each[name] or name not in rig.heaters) for each in setpoints)
    ]


def curves_of(runs: Sequence[Contents], *, named: bool = False) -> list[Curve]:
    """A label has its run's name only where it needs it, or if `named`."""
    groups: dict[tuple[int, str, str], list[Result]] = {}
    used = {name for run in runs for name in held_outputs(run)}
    for number, run in enumerate(runs):
        outputs = [name for name in run.rig.settables if name in used - {load_output(run.rig)}]
        for step in sorted(run.steps, key=lambda s: [s["setpoints"].get(n, 0.0) for n in outputs]):
            key = (number, conditions_text(step["conditions"]), held_text(run.rig, step, outputs))
            groups.setdefault(key, []).append(step)
    names, described = distinct(run.name for run in runs), [key[1:] for key in groups]
    mixed = len({run.simulated for run in runs}) > 1
    curves = []
    for (number, conditions, held), steps in groups.items():
        run = runs[number]
        clear = (conditions or held) and described.count((conditions, held)) == 1 and not named
        parts = ("" if clear else names[number], conditions, held or _condenser(steps))
        label = ", ".join(filter(None, parts))
        label += " (simulated)" * (run.simulated and (mixed or named))
        curves.append(Curve(printable(label), run, conditions, held, steps))
    return curves


def conditions_text(conditions: Mapping[str, str | float]) -> str:
    def in_words(name: str, value: str | float) -> str:
        if not isinstance(value, str):
            return f"{name} {value:g}"
        if name != "orientation":
            return f"{name} {value}"
        return f"{value}-heated" if value in ("bottom", "top") else value

    return ", ".join(in_words(*each) for each in sorted(conditions.items()))


def held_text(rig: Rig, step: Result, outputs: Sequence[str]) -> str:
    setpoints = step["setpoints"]
    return ", ".join(
        f"{name} {setpoints[name]:g} {rig.output_unit(name)}".strip()
        for name in outputs
        if name in setpoints
    )


def _condenser(steps: list[Result]) -> str:
    """Where nothing set the condenser's temperature, what it was found to be."""
    if not (found := [s["condenser_c"] for s in steps if s.get("condenser_c") is not None]):
        return ""
    ends = [fmean(found)] if max(found) - min(found) < 1 else [min(found), max(found)]
    return f"condenser {' to '.join(figure(each, '.0f') for each in ends)} °C"
