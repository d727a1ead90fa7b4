"""Writes a run as one file for another program."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from ..record.contents import RunSnapshot
from .selection import Selection
from .target import check_target, drafting, put_in_place


def export_run(
    run: Path,
    out: Path,
    format_name: str,
    *,
    steps_only: bool = False,
    raw: bool = False,
    channels: Sequence[str] = (),
    overwrite: bool = False,
) -> Path:
    """`format_name` is a key of `FORMATS`."""
    selection = Selection(RunSnapshot(run), steps_only, raw, channels)
    check_target(out, overwrite=overwrite)
    writer = import_module(f".to_{format_name}", __package__)  # each loads a heavy library
    with drafting(out) as folder:
        writer.write(selection, folder / "draft")
        check_target(out, overwrite=overwrite)  # a long export gave others time to take the name
        put_in_place(folder / "draft", out)
    return out
