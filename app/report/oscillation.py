"""An oscillating heat pipe's spectra, frequencies and conductivities, after Monroe."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from ..record.contents import RunSnapshot
from ..results.oscillation import ConductionFigures, OscillationFigures
from .blocks import Block, Picture, topic_table
from .curves import against_load
from .drawing import (
    BLUE,
    COLOURS,
    GREEN,
    VERMILION,
    grid,
    how_many,
    label,
    legend_below,
    picture,
    spread_out,
)
from .series import LoadCurve, curves_of

_MAX_SPECTRA = 12


def oscillation(run: RunSnapshot) -> Iterator[Block | None]:
    """The section of one run."""
    yield topic_table(OscillationFigures, run.steps)
    yield _stations(run)
    yield _spectra(run)
    area = next(filter(None, (step.convection_area for step in run.steps)), None)
    note = f"h is referred to the {area} area." if area else ""
    yield topic_table(ConductionFigures, run.steps, note=note)
    yield from oscillation_curves(curves_of([run]))


def oscillation_curves(curves: Sequence[LoadCurve]) -> Iterator[Block | None]:
    """The figures that several runs can share."""
    caption = "The oscillation against heat load."
    yield against_load("oscillation", caption, curves, OscillationFigures)
    caption = "Heat transfer against heat load. k is the effective conductivity."
    yield against_load("conduction", caption, curves, ConductionFigures)


def _stations(run: RunSnapshot) -> Picture | None:
    points: dict[str, list[tuple[float, float | None]]] = {}
    for step in run.steps:
        for station in step.stations:
            if step.load_w is not None:
                point = (step.load_w, station["frequency_hz"])
                points.setdefault(station["name"], []).append(point)
    if not any(hz is not None for found in points.values() for _, hz in found):
        return None
    drawn, (axes,) = grid(1, 1, 1.9)
    for found, colour in zip(points.values(), cycle(COLOURS)):
        axes.plot(*np.array(found, float).T, "o-", color=colour, markersize=4)
    axes.set(xlabel="heat load (W)", ylabel="frequency (Hz)", xlim=(0, None), ylim=(0, None))
    legend_below(drawn, list(axes.lines), [label(name) for name in points])
    caption = "Mean frequency at each station, the one nearest the evaporator first."
    return picture("frequencies", caption, drawn, run.simulated)


def _spectra(run: RunSnapshot) -> Picture | None:
    found = []
    for step in run.steps:
        having = [(each["name"], each["spectrum"]) for each in step.stations if each["spectrum"]]
        if having:
            found.append((step, *having[len(having) // 2]))
    shown = spread_out(found, _MAX_SPECTRA)
    if not shown:
        return None
    drawn, panels = grid(len(shown), 3, 1.3 if len(shown) > 3 else 1.8, sharex=True, sharey=True)
    handles = {}
    for axes, (step, name, spectrum) in zip(panels, shown, strict=True):
        for title, colour, kelvin in (
            ("fluid", BLUE, spectrum["fluid_k"]),
            ("wall", VERMILION, spectrum["wall_k"]),
            ("fluid − wall", GREEN, spectrum["difference_k"]),
        ):
            if kelvin:
                line = axes.plot(
                    spectrum["frequency_hz"], np.array(kelvin, float), c=colour, lw=0.8
                )
                handles[title] = line[0]
        axes.set_title(label(f"{step.title}, {name[:12]}"))
    panels[0].set(xlim=(0, None), ylim=(0, None))
    for axes in panels[-3:]:
        axes.set_xlabel("frequency (Hz)")
    drawn.supylabel("amplitude (K)", size="medium")
    legend_below(drawn, list(handles.values()), list(handles))
    caption = "Amplitude spectra of the temperatures at the middle station."
    return picture("spectra", caption + how_many(len(shown), len(found)), drawn, run.simulated)
