"""Steps gathered into curves against load: one for each run and each set of conditions."""

from collections.abc import Sequence
from dataclasses import dataclass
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


def curves_of(runs: Sequence[Contents], *, named: bool = False) -> list[Curve]:
    """A label has its run's name only where it needs it, or if `named`."""
    groups: dict[tuple[int, str, str], list[Result]] = {}
    for number, run in enumerate(runs):
        for step in run.steps:
            groups.setdefault((number, _conditions(step), _held(run.rig, step)), []).append(step)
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


def _conditions(step: Result) -> str:
    def in_words(name: str, value: str | float) -> str:
        if not isinstance(value, str):
            return f"{name} {value:g}"
        if name != "orientation":
            return f"{name} {value}"
        return f"{value}-heated" if value in ("bottom", "top") else value

    return ", ".join(in_words(*each) for each in sorted(step["conditions"].items()))


def _held(rig: Rig, step: Result) -> str:
    load, setpoints = load_output(rig), step["setpoints"]
    return ", ".join(
        f"{name} {setpoints[name]:g} {rig.output_unit(name)}".strip()
        for name in rig.settables
        if name in setpoints and name != load
    )


def _condenser(steps: list[Result]) -> str:
    """Where nothing set the condenser's temperature, what it was found to be."""
    if not (found := [s["condenser_c"] for s in steps if s.get("condenser_c") is not None]):
        return ""
    ends = [fmean(found)] if max(found) - min(found) < 1 else [min(found), max(found)]
    return f"condenser {' to '.join(figure(each, '.0f') for each in ends)} °C"
