"""Tells one of our runs from other people's files."""

from pathlib import Path

from .layout import DATABASE
from .reader import is_run


def holds_run(path: Path) -> bool:
    """A folder without a database may hold infrared frames instead."""
    return (path / DATABASE).exists() if path.is_dir() else is_run(path)
