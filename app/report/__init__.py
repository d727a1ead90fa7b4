"""A run, or several side by side, as a page for people."""

from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from ..export.formats import FORMATS, format_of

__all__ = ["FILE_TYPES", "save"]

FILE_TYPES = {"Report": ".html"} | {each.title: each.suffixes[0] for each in FORMATS.values()}


def save(runs: Sequence[Path], out: Path, *, overwrite: bool = False) -> Path:
    """A report or an export, as the suffix of `out` says. Any thread may call it."""
    if out.suffix.lower() in (".html", ".htm"):
        from .page import write_report

        return write_report(runs, out, overwrite=overwrite)
    from ..export.writing import export_run

    if len(runs) != 1:
        raise InputError(f"{out}: an export holds one run")
    return export_run(runs[0], out, format_of(None, out), overwrite=overwrite)
