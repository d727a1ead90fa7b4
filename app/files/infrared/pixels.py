"""Decides what a file's pixels mean, and turns them into °C where that can be done."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..cells.grid import quote
from .clip import CELSIUS, COUNTS, PIXEL_UNITS, SCALES, Clip, Image, Images, InfraredOptions
from .counts_table import read_counts_table

_KELVIN_SCENE = (230.0, 420.0)  # a picture whose coldest part lies here is hardly in °C
_MIN_COUNTS = 1000.0


def in_celsius(clips: list[Clip], options: InfraredOptions) -> tuple[list[Clip], list[str]]:
    """The clips in °C, or else in counts, and the warnings about that."""
    first = clips[0]
    if other := next((clip for clip in clips if clip.unit != first.unit), None):
        raise InputError(f"{other.path} and {first.path} do not have the same unit")
    if not first.radiometric and (options.emissivity, options.reflected_c) != (None, None):
        raise InputError(f"{first.path}: --emissivity and --reflected are for .seq and .fff files")
    unit, warnings = _unit(first, options)
    if unit != COUNTS:
        offset, factor = SCALES[unit]
        return [_converted(clip, lambda image: offset + factor * image) for clip in clips], warnings
    if not options.counts_table:
        return [replace(clip, unit=COUNTS) for clip in clips], warnings
    table = read_counts_table(Path(options.counts_table))
    lookups = {key: table.lookup(float(key)) for key in {str(clip.housing_c) for clip in clips}}
    clips = [_converted(c, lambda i, c=c: _look_up(lookups[str(c.housing_c)][0], i)) for c in clips]
    warnings += [text for _, texts in lookups.values() for text in texts]
    if outside := np.isnan(clips[0].first_image()).mean():
        warnings.append(
            f"{first.path}: {outside:.1%} of the first frame lies outside the table's "
            f"{table.celsius[0]:g} to {table.celsius[-1]:g} °C and is taken as missing"
        )
    return clips, warnings


def _unit(clip: Clip, options: InfraredOptions) -> tuple[str, list[str]]:
    given = COUNTS if options.counts_table else PIXEL_UNITS.get(options.pixel_unit or "")
    if clip.unit in SCALES and given not in (None, clip.unit):
        flag = "--counts-table" if options.counts_table else "--pixel-unit"
        raise InputError(f"{clip.path}: the file gives its pixels in {clip.unit}. Leave out {flag}")
    if unit := given or clip.unit:
        if unit != COUNTS and unit not in SCALES:
            raise InputError(f"{clip.path}: the pixels are in {quote(unit)}. Export temperatures")
        return unit, []
    image = clip.first_image()
    values = image[np.isfinite(image)].astype(np.float64)
    if not len(values):
        return CELSIUS, []
    if image.dtype.kind != "f" or np.median(values) > _MIN_COUNTS:
        return COUNTS, []
    is_kelvin = _KELVIN_SCENE[0] < np.percentile(values, 5) < _KELVIN_SCENE[1]
    unit = "K" if is_kelvin else CELSIUS
    note = f"pixels without a unit are read as {unit}. --pixel-unit changes that"
    return unit, [f"{clip.path}: {note}"]


def _look_up(table: Image, counts: Image) -> Image:
    if counts.dtype.kind == "u" and counts.dtype.itemsize <= 2:
        return table.take(counts)
    return np.interp(counts, np.arange(len(table)), table, np.nan, np.nan)


def _converted(clip: Clip, convert: Callable[[Image], Image]) -> Clip:
    def images() -> Images:
        with closing(clip.images()) as raw:
            for image in raw:
                with np.errstate(all="ignore"):
                    celsius = convert(image)
                    possible = (celsius > -273.15) & (celsius < 1e4)
                yield np.where(possible, celsius, np.nan)

    return replace(clip, images=images, unit=CELSIUS)
