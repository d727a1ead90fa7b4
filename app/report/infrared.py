"""The evidence for each step's working mode, and maps of the wall's heat flux."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.arrays import Floats
from ...analysis.flux import Flux
from ...analysis.sampling import usual_step_s
from ..engine.camera.profiles import flux_of_frames
from ..record.contents import RunSnapshot
from ..results.motion import MotionFigures
from ..results.words import join_words
from .blocks import Block, Columns, Picture, Table, topic_table
from .curves import against_load, mode_tables
from .drawing import grid, how_many, picture, spread_out
from .series import LoadCurve

_MAX_MAPS = 12
_MAX_TIMES = 2000


class _Map(NamedTuple):
    title: str
    length_s: float
    w_per_m2: Floats  # (time, z), evenly in time


def modes(curves: Sequence[LoadCurve]) -> Iterator[Block | None]:
    """The tables of modes, and the figure of the wall's activity."""
    yield from mode_tables(curves)
    caption = (
        "Activity of the wall's heat flux q. A tube's cv is the standard deviation of |q| over its "
        "mean; its mean and spread are taken over the tubes. q80 is the 80th percentile of |q|."
    )
    yield against_load("activity", caption, curves, MotionFigures)


def mode_evidence(run: RunSnapshot) -> Table | None:
    """What each step's mode and flow were judged by."""
    more: Columns = {
        "Stop-overs": lambda step: str(sum(step.stop_overs)) if step.stop_overs else "",
        "Mode": lambda step: step.mode_in_words,
    }
    return topic_table(MotionFigures, run.steps, more)


def flux_maps(run: RunSnapshot) -> Picture | None:
    """A map of the heat flux for each step that has a capture."""
    settings = run.rig.infrared
    if not settings:
        return None
    last = {step: capture for capture, (step, _, _) in enumerate(run.captures)}
    chosen = spread_out(list(last.values()), _MAX_MAPS)
    maps = [found for capture in chosen if (found := _map_of(run, capture))]
    if not maps:
        return None
    limit = max(float(np.nanpercentile(np.abs(each.w_per_m2), 99)) for each in maps) or 1.0
    drawn, panels = grid(len(maps), 2, 1.25 if len(maps) > 2 else 2.0, sharex=True, sharey=True)
    colours = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    for axes, each in zip(panels, maps, strict=True):
        extent = (0.0, each.length_s, 0.0, 1e3 * settings.length_m)
        axes.imshow(each.w_per_m2.T, aspect="auto", origin="lower", extent=extent, **colours)
        axes.set(title=each.title, facecolor="#9aa1ab", xlim=(0, max(m.length_s for m in maps)))
        axes.grid(visible=False)
    drawn.supxlabel("time (s)", size="medium")
    drawn.supylabel("distance from the evaporator's end (mm)", size="medium")
    title = "heat flux, fluid to wall (W/m²)"
    drawn.colorbar(panels[0].images[0], ax=panels, label=title, extend="both", aspect=35)
    caption = "Heat flux of the liveliest tube in each step's last capture. Lost frames are grey."
    caption += how_many(len(maps), len(last))
    return picture("flux", caption, drawn, run.simulated)


def _map_of(run: RunSnapshot, capture: int) -> _Map | None:
    assert run.rig.infrared
    number, start_s, end_s = run.captures[capture]
    until_s = min(end_s, start_s + run.rig.infrared.window)

    def read(channel: str) -> Floats:
        stream, column = run.places[channel]
        pieces = run.reader.readings_between(stream.name, start_s, until_s)
        return np.concatenate([np.empty(0), *(values[:, column] for _, values in pieces)])

    flux = flux_of_frames(run.rig, run.frames(capture), start_s, until_s, read=read)
    if not flux:
        return None
    tube = int(np.argmax(np.nan_to_num(flux.w_per_m2.std(axis=1).mean(axis=1))))
    step = next((step for step in run.steps if step.number == number), None)
    title = join_words(step.title, step.mode_in_words) if step else f"Step {number}"
    length_s = float(flux.time_s[-1] - flux.time_s[0])
    return _Map(f"{title}, tube {tube + 1}", length_s, _evenly(flux, tube))


def _evenly(flux: Flux, tube: int) -> Floats:
    """The nearest frame at even times, or NaN where none is near."""
    time_s = flux.time_s
    usual_s = usual_step_s(flux.time_s, many_gaps=True)
    count = min(round((time_s[-1] - time_s[0]) / usual_s) + 1, _MAX_TIMES)
    wanted_s = np.linspace(time_s[0], time_s[-1], count)
    nearest = np.rint(np.interp(wanted_s, time_s, np.arange(len(time_s)))).astype(int)
    near = np.abs(time_s[nearest] - wanted_s) < 0.75 * usual_s
    return np.where(near[:, None], flux.w_per_m2[tube, nearest], np.nan)
