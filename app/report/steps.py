"""Each step's result, and the evidence that it was steady."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from ..record.contents import Contents
from ..record.series import Result, conditions_text, held_outputs, held_text
from ..record.words import clock_time, figure, with_uncertainty
from .blocks import STEP_AND_LOAD, Block, Column, Picture, Table, number, table_of, uncertain, word
from .curves import by_thermocouples
from .drawing import COLOURS, GREY, WINDOW_SHADE, grid, label, legend_below, picture, spread_out
from .envelope import envelope
from .history import averaging_window, time_unit

_MOST_PANELS = 18
_MOST_WATCHED = 6
_BUCKETS = 200


def step_title(step: Result) -> str:
    load = f": {figure(step['load_w'], '.0f')} W" * (step["load_w"] is not None)
    return f"Step {step['number']}{load}"


def results(run: Contents) -> Table | None:
    if not run.steps:
        return None
    common, settings = _settings(run)
    sink = {"Condenser (°C)": number("condenser_c", ".2f")}
    if _by_calorimetry(run):
        sink = {
            "Cold plate (°C)": number("cold_plate_c", ".2f"),
            "Heat out (W)": number("heat_out_w", ".1f"),
        }
    columns = {
        **STEP_AND_LOAD,
        **settings,
        "Evaporator (°C)": number("evaporator_c", ".2f"),
        **sink,
        "R (K/W)": uncertain("resistance_k_per_w", "resistance_uncertainty_k_per_w"),
        "State": lambda step: step["state"] if step["settled"] else "unsettled",
        "Mode": lambda step: (step["mode"] or "") + " †" * by_thermocouples(step),
        "Flow": word("flow"),
    }
    caption = f"Means over each step's averaging window{f': {common}' * bool(common)}."
    words = ("Conditions", "State", "Mode", "Flow")
    return table_of(caption, run.steps, columns, words, _note(run))


def _settings(run: Contents) -> tuple[str, dict[str, Column]]:
    """What was the same in every step, in words, and columns for what was not."""
    steps, outputs = run.steps, held_outputs(run)
    varied = [n for n in outputs if len({step["setpoints"].get(n) for step in steps}) > 1]
    same = {
        name: value
        for name, value in steps[0]["conditions"].items()
        if all(step["conditions"].get(name) == value for step in steps)
    }
    columns: dict[str, Column] = {
        "Conditions": lambda step: conditions_text(
            {name: value for name, value in step["conditions"].items() if name not in same}
        )
    }
    for name in varied:
        heading = label(f"Set {name}", run.rig.output_unit(name))
        columns[heading] = lambda step, name=name: figure(step["setpoints"].get(name), "g")
    held = held_text(run.rig, steps[0], [name for name in outputs if name not in varied])
    return ", ".join(filter(None, (conditions_text(same), held))), columns


def _by_calorimetry(run: Contents) -> bool:
    return any(step.get("resistance_basis") == "heat-out" for step in run.steps)


def _note(run: Contents) -> str:
    parts = []
    if any(step["resistance_k_per_w"] is not None for step in run.steps):
        if _by_calorimetry(run):
            parts.append("R is (evaporator − cold plate) / heat out.")
        else:
            loss = run.rig.resistance.loss_w_per_k
            less = f", less {loss:g} W for each kelvin above the room" * bool(loss)
            parts.append(f"R is (evaporator − condenser) / load{less}.")
        parts.append(
            "± is the root sum of squares of the sensors' stated errors "
            "and the 95 % intervals of the means."
        )
    if any(map(by_thermocouples, run.steps)):
        parts.append("† Judged from the thermocouples alone.")
    return " ".join(parts)


def steadiness(run: Contents) -> Iterator[Block | None]:
    yield _evidence(run)
    yield _settling(run)


def _deciding(step: Result) -> tuple[str, dict[str, Any]]:
    """The watched channel that was furthest from steady."""
    evidence = step.get("steady") or {}
    channels = evidence.get("channels") or {}

    def reach(name: str) -> float:
        return sum(abs(channels[name].get(k) or 0) for k in ("slope_k_per_min", "margin_k_per_min"))

    name = next(iter(evidence.get("waiting_for") or sorted(channels, key=reach)[-1:]), "")
    return name, channels.get(name, {})


def _evidence(run: Contents) -> Table | None:
    def slope(step: Result) -> str:
        found = _deciding(step)[1]
        return with_uncertainty(found.get("slope_k_per_min"), found.get("margin_k_per_min"))

    def heading_for(step: Result) -> str:
        if step["settled"] or not (final := _deciding(step)[1].get("final")):
            return ""
        likely, low, high = (figure(final.get(key), ".1f") for key in ("likely", "low", "high"))
        return f"{likely} ({low} to {high}) {run.units.get(_deciding(step)[0], '')}"

    def steady_after(step: Result) -> str:
        return clock_time(step["steady_at_s"] - step["start_s"]) if step["settled"] else "unsettled"

    def averaged(step: Result) -> str:
        from_s, until_s = averaging_window(step)
        return clock_time(round(until_s - from_s)) + " by hand" * bool(step.get("revised_utc"))

    watch = run.rig.steady.watch
    columns = STEP_AND_LOAD | {
        "Length": lambda step: clock_time(step["end_s"] - step["start_s"]),
        "Steady after": steady_after,
        "Averaged": averaged,
        "Worst channel": lambda step: _deciding(step)[0] * (len(watch) > 1),
        "Slope (K/min)": slope,
        "Swing (± K)": number("amplitude_k", ".2g"),
        "Period (s)": number("period_s", ".3g"),
        "Heading for": heading_for,
        "Ended by": lambda step: "" if step["ended_by"] in ("plan", "record") else step["ended_by"],
    }
    method = next((step["steady"]["method"] for step in run.steps if step.get("steady")), "")
    note = "Times are h:min:s."
    if watch:
        note += (
            f" Watched: {', '.join(watch)}, against {run.rig.steady.threshold_k_per_min:g} K/min"
        )
        note += f' by the "{method}" method. The slope is at the step\'s end.' if method else "."
    caption = "How steady each step was."
    return table_of(caption, run.steps, columns, ("Worst channel", "Ended by"), note)


def _settling(run: Contents) -> Picture | None:
    names = run.rig.steady.watch[:_MOST_WATCHED]
    steps = spread_out([s for s in run.steps if s["end_s"] > s["start_s"]], _MOST_PANELS)
    if not (names and steps):
        return None
    edges_s = np.unique([np.linspace(s["start_s"], s["end_s"], _BUCKETS) for s in steps])
    streams = {run.places[name][0] for name in names}
    envelopes = {stream: envelope(run, stream, edges_s) for stream in streams}
    unit, seconds = time_unit(max(step["end_s"] - step["start_s"] for step in steps))
    row_in = 1.7 if len(steps) <= 3 else 1.2 if len(steps) <= 9 else 0.92
    drawn, panels = grid(len(steps), 2 if len(steps) == 4 else 3, row_in)
    handles = {}
    for axes, step in zip(panels, steps, strict=True):
        start_s = step["start_s"]
        for name, colour in zip(names, cycle(COLOURS)):
            stream, column = run.places[name]
            part = envelopes[stream].between(start_s, step["end_s"])
            handles[label(name)] = part.draw(
                axes, (part.time_s - start_s) / seconds, column, colour
            )
        window = (np.array(averaging_window(step)) - start_s) / seconds
        handles["averaging window"] = axes.axvspan(*window, color=WINDOW_SHADE, lw=0, zorder=0)
        if step["settled"]:
            at = (step["steady_at_s"] - start_s) / seconds
            handles["found steady"] = axes.axvline(at, color=GREY, linestyle="--", linewidth=0.8)
        title = step_title(step) + ", unsettled" * (not step["settled"])
        axes.set(title=title, xlim=(0, (step["end_s"] - start_s) / seconds))
    for axes in panels[-3:]:
        axes.set_xlabel(f"time in the step ({unit})")
    units = ", ".join(dict.fromkeys(run.units[name] for name in names))
    drawn.supylabel(label("watched", units), size="medium")
    legend_below(drawn, list(handles.values()), list(handles))
    caption = "How each step settled."
    caption += f" {len(steps)} of {len(run.steps)} steps are shown." * (len(steps) < len(run.steps))
    return picture("settling", caption, drawn, run.simulated)
