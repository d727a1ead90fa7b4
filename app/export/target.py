"""Puts a finished file in place: whole or not at all, and never over something unasked."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from ..record.layout import DATABASE
from .formats import FORMATS

_RESULT_SUFFIXES = {".html", ".htm", ".svg", ".png"}.union(*(f.suffixes for f in FORMATS.values()))


def check_target(out: Path, *, overwrite: bool) -> None:
    """An empty file may be replaced: it holds nothing, and scripts reserve names that way."""
    with failing_as_input(out):
        real = out.resolve()
        in_run = any((folder / DATABASE).is_file() for folder in real.parents[:2])
        own = real.name.lower().startswith(DATABASE)
        if own or (in_run and real.is_file() and real.suffix.lower() not in _RESULT_SUFFIXES):
            raise InputError(f"{out}: this name belongs to a run's own files. Choose another")
        if real.exists() and not real.is_file():
            kind = "a folder" if real.is_dir() else "not a file"
            raise InputError(f"{out}: this is {kind}. Give the name of a file to write")
        if real.exists() and real.stat().st_size and not overwrite:
            raise InputError(f"{out}: this exists already. Choose another name, or --overwrite")


@contextmanager
def failing_as_input(out: Path) -> Iterator[None]:
    """Turns a failed write into one message that names the file."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        hint = ". Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{out}: cannot write this: {cause}{hint}") from None


@contextmanager
def drafting(out: Path) -> Iterator[Path]:
    """A scratch folder on the drive of `out`, from which a finished file moves in one step."""
    with failing_as_input(out):
        # Not tempfile's: on Windows, a file made in one of its folders stays private to its owner.
        folder = out.resolve().parent / f".heatbench-{secrets.token_hex(4)}"
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def put_in_place(draft: Path, out: Path) -> None:
    """Move a finished draft to its name, once it is on the disk."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    draft.replace(out.resolve())
