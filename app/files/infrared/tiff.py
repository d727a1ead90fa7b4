"""TIFF files with a frame on each page, as cameras' software and ImageJ write them."""

import json
import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..columns.units import TIME_UNITS, known_unit
from ..libraries import complaints_of, refusing_damage
from ..text import opened
from .clip import Clip, Images, check_extent, cut_off, stored_images
from .remarks import Remarks, read_remarks


def read_tiff(path: Path) -> Clip:
    """Opens a TIFF file, up to its last whole page."""
    from tifffile import TiffFile

    with (
        opened(path) as file,
        refusing_damage(path, "TIFF file"),
        complaints_of("tifffile") as said,
        TiffFile(file) as tiff,
    ):
        first: Any = tiff.pages.first
        shape = (first.imagelength, first.imagewidth)
        layers = first.samplesperpixel
        _check_pixels(path, first)
        pages, is_whole = _whole_pages(path, tiff)
        remarks = [found for _, found in pages]
        images = partial(_decoded_images, path, [index for index, _ in pages])
        frames = len(pages) * layers
        imagej = tiff.imagej_metadata or {}
        planned = int(imagej.get("images", 0)) or _shaped_frames(first)
        if frames < planned and first.is_final and layers == 1:
            # ImageJ and tifffile put the pixels end to end, and list the pages last or not at all.
            start = first.dataoffsets[0]
            stride = first.nbytes
            frames = min(planned, (path.stat().st_size - start) // stride)
            offsets = range(start, start + frames * stride, stride)
            dtype = first.dtype.newbyteorder(tiff.byteorder)
            images = partial(stored_images, path, offsets, shape, dtype)
            is_whole = frames == planned
            said[:] = []
        check_extent(path, frames, shape)
        rate_hz = _imagej_rate_hz(imagej)
    clocks = [found.clock_s for found in remarks if found.clock_s is not None]
    is_cut = not is_whole or any("offset" in text or "corrupt" in text for text in said)
    return Clip(
        path,
        frames,
        shape,
        images,
        remarks[0].unit if remarks else None,
        np.array(clocks) if len(clocks) == frames else None,
        dated=all(found.dated for found in remarks),
        rate_hz=rate_hz,
        warnings=(cut_off(path, frames, planned),) if is_cut else (),
    )


def _shaped_frames(page: Any) -> int:
    """How many frames tifffile meant to write."""
    found = re.match(r'\{"shape": (\[[0-9, ]{1,80}\])', page.description)
    return math.prod(json.loads(found[1])) // page.size if found else 0


def _check_pixels(path: Path, page: Any) -> None:
    check_extent(path, 1, (page.imagelength, page.imagewidth))
    if page.dtype is None or page.dtype.kind not in "fiu" or page.dtype.itemsize < 2:
        raise InputError(
            f"{path}: this is a picture, not a measurement. "
            "Export 32-bit temperatures or 16-bit counts"
        )
    # Some writers take a stack of three or four frames for the planes of one colour image.
    is_planes = page.planarconfig == 2 and page.samplesperpixel <= 4
    if page.imagedepth > 1 or (page.samplesperpixel > 1 and not is_planes):
        raise InputError(f"{path}: the pixels have colours. Export one value for each pixel")


def _whole_pages(path: Path, tiff: Any) -> tuple[list[tuple[int, Remarks]], bool]:
    """The pages that are frames, as far as they can be read, and whether that is to the end."""
    first = tiff.pages.first
    size = path.stat().st_size
    pages = []
    seen = set[int]()
    try:
        for index, page in enumerate(tiff.pages):
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
            if page.offset in seen or not 0 < max(ends, default=0) <= size:
                return pages, False
            seen.add(page.offset)
            if page.is_reduced:
                continue
            if (page.shape, page.dtype) != (first.shape, first.dtype):
                raise InputError(f"{path}: page {index + 1} differs from the first in size or type")
            pages.append((index, _remarks(page)))
            check_extent(path, len(pages), (first.imagelength, first.imagewidth))
    except InputError:
        raise
    except Exception:  # tifffile has no one exception for a damaged directory
        return pages, False
    return pages, True


def _remarks(page: Any) -> Remarks:
    """A date in whole seconds tells when the file was saved, so it is not used."""
    exif = page.tags.valueof("ExifTag") or {}
    taken = exif.get("DateTimeOriginal")
    fraction = exif.get("SubsecTimeOriginal")
    text = "" if page.is_imagej else page.description[:4096]  # its "unit" is of length
    return read_remarks(f"time={taken}.{fraction}\n{text}" if taken and fraction else text)


def _imagej_rate_hz(settings: dict[str, Any]) -> float | None:
    factor = TIME_UNITS.get(known_unit(str(settings.get("tunit", "s"))) or "", 0.0)
    interval_s = float(settings.get("finterval", 0.0)) * factor
    return 1 / interval_s if 1e-6 < interval_s < 1e5 else None


def _decoded_images(path: Path, indices: list[int]) -> Images:
    from tifffile import TiffFile

    with opened(path) as file, refusing_damage(path, "TIFF file"):
        with complaints_of("tifffile"):
            tiff = TiffFile(file)
        with tiff:
            for index in indices:
                with complaints_of("tifffile"):
                    pixels = _decode(path, tiff.pages[index])
                yield from pixels.reshape(-1, *pixels.shape[-2:])


def _decode(path: Path, page: Any) -> Any:
    from tifffile import TIFF

    if page.compression in TIFF.DECOMPRESSORS and page.predictor in TIFF.UNPREDICTORS:
        return page.asarray(squeeze=False)[:, 0, :, :, 0]
    from PIL import Image  # reads LZW, which tifffile leaves to a large optional package

    with Image.open(path) as picture:
        picture.seek(page.index)
        return np.asarray(picture)
