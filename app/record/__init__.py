"""The run folder: one SQLite file that can be read while it is written."""

from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .opened import Run

__all__ = ["open_run"]


def open_run(path: str | PathLike[str]) -> "Run":
    """A run as it stands now, finished or not. Raises `InputError` if `path` is not a run."""
    from .opened import Run  # the engine passes through this package, and needs none of that

    return Run(path)
