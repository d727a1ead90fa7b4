"""The export formats by name. This module stays light, for `--help`."""

from pathlib import Path
from typing import NamedTuple

from ..errors import InputError


class Format(NamedTuple):
    """An export format's name for people, and its files' endings."""

    title: str
    suffixes: tuple[str, ...]


FORMATS = {
    "csv": Format("CSV", (".csv",)),
    "xlsx": Format("Excel workbook", (".xlsx",)),
    "parquet": Format("Parquet", (".parquet", ".pq")),
    "hdf5": Format("HDF5", (".h5", ".hdf5", ".hdf")),
    "tdms": Format("TDMS", (".tdms",)),
}


def format_of(name: str | None, out: Path | None) -> str:
    """The format that is named, or else the one that the file's suffix stands for."""
    known = ", ".join(FORMATS)
    if name is None and out is None:
        return "csv"
    suffix = f".{name}" if name is not None else out.suffix if out else ""
    for key, each in FORMATS.items():
        if suffix.lower() in each.suffixes:
            return key
    if name is not None:
        raise InputError(f'--format: "{name}" is not one of {known}')
    raise InputError(f"{out}: this name does not tell the format. Give --format: {known}")
