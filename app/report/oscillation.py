"""An oscillating heat pipe's spectra, frequencies and conductivities, after Monroe."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from ..record.contents import Contents
from ..record.series import Curve, Result, curves_of
from ..record.tables import flatten
from .blocks import STEP_AND_LOAD, Block, Picture, Table, number, table_of, uncertain, word
from .curves import Quantity, against_load
from .drawing import BLUE, COLOURS, GREEN, VERMILION, grid, label, legend_below, picture, spread_out
from .steps import step_title

_MOST_SPECTRA = 12
_SPECTRA = {
    "fluid_k": ("fluid", BLUE),
    "wall_k": ("wall", VERMILION),
    "difference_k": ("fluid − wall", GREEN),
}


def _conduction(title: str, key: str) -> Quantity:
    return Quantity(title, f"conduction.{key}.value", f"conduction.{key}.uncertainty")


_FLUID_K = _conduction("k from the fluid (W/m K)", "fluid_conductivity_w_per_m_k")
_WALL_K = _conduction("k from the wall (W/m K)", "wall_conductivity_w_per_m_k")
_H = _conduction("h (W/m² K)", "h_w_per_m2_k")
_FREQUENCY = Quantity("mean frequency (Hz)", "oscillation.mean_frequency_hz")


def oscillation(run: Contents) -> Iterator[Block | None]:
    steps = _flat(run.steps)
    yield _frequencies(steps)
    yield _stations(run, steps)
    yield _spectra(run, steps)
    yield _conductivities(steps)
    yield oscillation_curves(curves_of([run]))


def oscillation_curves(curves: Sequence[Curve]) -> Picture | None:
    flat = [replace(c, steps=_flat(c.steps)) for c in curves]
    caption = "Oscillation and heat transfer against heat load. k is the effective conductivity."
    return against_load("oscillation", caption, flat, (_FREQUENCY, _H, _FLUID_K, _WALL_K))


def _flat(steps: list[Result]) -> list[Result]:
    return [step | dict(flatten(step)) for step in steps]


def _stations_of(step: Result) -> list[Result]:
    return (step.get("oscillation") or {}).get("stations") or []


def _frequencies(steps: list[Result]) -> Table | None:
    columns = STEP_AND_LOAD | {
        "Frequency by the evaporator (Hz)": number("oscillation.frequency_hz", ".2f"),
        "Mean along the tube (Hz)": number(_FREQUENCY.key, ".2f"),
        "Wall lags by (s)": number("oscillation.lag_s", ".2f"),
        "Evaporator swing (K)": number("evaporator_swing_k", ".2f"),
        "Bond number": number("bond_number", ".2f"),
    }
    return table_of("Oscillation.", list(filter(_stations_of, steps)), columns)


def _conductivities(steps: list[Result]) -> Table | None:
    quantities = (
        _FLUID_K,
        _WALL_K,
        _conduction("Wall's share (%)", "wall_share_percent"),
        _H,
        _conduction("Nu", "nusselt"),
    )
    columns = STEP_AND_LOAD | {each.title: uncertain(*each[1:]) for each in quantities}
    shown = [step for step in steps if any(step.get(each.key) for each in quantities)]
    area = next(filter(None, map(word("conduction.convection_area"), shown)), "")
    note = f"h is referred to the {area} area." * bool(area)
    return table_of("Effective conductivity k, and heat transfer.", shown, columns, note=note)


def _stations(run: Contents, steps: list[Result]) -> Picture | None:
    points: dict[str, list[tuple[float | None, float | None]]] = {}
    for step in steps:
        for station in _stations_of(step) if step["load_w"] is not None else []:
            points.setdefault(station["name"], []).append((step["load_w"], station["frequency_hz"]))
    if not any(hz is not None for found in points.values() for _, hz in found):
        return None
    drawn, (axes,) = grid(1, 1, 1.9)
    for found, colour in zip(points.values(), cycle(COLOURS)):
        axes.plot(*np.array(found, float).T, "o-", color=colour, markersize=4)
    axes.set(xlabel="heat load (W)", ylabel="frequency (Hz)", xlim=(0, None), ylim=(0, None))
    legend_below(drawn, list(axes.lines), [label(name) for name in points])
    caption = "Mean frequency at each station, the one nearest the evaporator first."
    return picture("frequencies", caption, drawn, run.simulated)


def _spectra(run: Contents, steps: list[Result]) -> Picture | None:
    def middle(step: Result) -> Result | None:
        having = [station for station in _stations_of(step) if station.get("spectrum")]
        return having[len(having) // 2] if having else None

    found = [(step, station) for step in steps if (station := middle(step))]
    if not (shown := spread_out(found, _MOST_SPECTRA)):
        return None
    drawn, panels = grid(len(shown), 3, 1.3 if len(shown) > 3 else 1.8, sharex=True, sharey=True)
    handles = {}
    for axes, (step, station) in zip(panels, shown, strict=True):
        spectrum = station["spectrum"]
        for key, (title, colour) in _SPECTRA.items():
            if spectrum.get(key):
                amplitude_k = np.array(spectrum[key], float)
                handles[title] = axes.plot(spectrum["frequency_hz"], amplitude_k, c=colour, lw=0.8)[
                    0
                ]
        axes.set_title(label(f"{step_title(step)}, {station['name'][:12]}"))
    panels[0].set(xlim=(0, None), ylim=(0, None))
    for axes in panels[-3:]:
        axes.set_xlabel("frequency (Hz)")
    drawn.supylabel("amplitude (K)", size="medium")
    legend_below(drawn, list(handles.values()), list(handles))
    caption = "Amplitude spectra of the temperatures at the middle station."
    caption += f" {len(shown)} of {len(found)} steps are shown." * (len(shown) < len(found))
    return picture("spectra", caption, drawn, run.simulated)
