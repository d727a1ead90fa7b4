"""The run folder: one SQLite file that can be read while it is written."""

from importlib import import_module
from typing import Any

__all__ = ["open_run"]  # pyright: ignore[reportUnsupportedDunderAll]


def __getattr__(name: str) -> Any:
    """`open_run` answers under this path too. Storage itself needs nothing of it."""
    if name == "open_run":
        return import_module("heatbench").open_run
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
