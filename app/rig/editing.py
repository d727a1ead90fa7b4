"""Changes a user's rig file. Its comments and layout stay, and a crash leaves it whole."""

import os
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import tomlkit

from ... import config
from ..errors import InputError
from .loading import Source, load_rig
from .rig import Rig

Change = Callable[[tomlkit.TOMLDocument], None]


def is_shipped(path: Path) -> bool:
    """Whether `path` is inside the installed package, where an update would replace it."""
    return path.resolve().is_relative_to(Path(config.__file__).resolve().parent)


def edit_rig(path: Path, change: Change, copy_to: Path | None = None) -> Rig:
    """Writes nothing unless the changed rig loads.

    With `copy_to`, the changed rig goes into that new file and `path` stays as it is.
    """
    target = copy_to or path
    if is_shipped(target):
        raise InputError(f"{target}: this is part of heatbench. Change your own copy of the rig")
    source = Source.find("rig", str(path))
    source.table()
    document = tomlkit.parse(source.text)
    if copy_to:
        with suppress(OSError):  # ".." leads nowhere from a folder that is not there
            copy_to.parent.mkdir(parents=True, exist_ok=True)
        keep_files_in_reach(document, source.path.absolute().parent, copy_to.absolute().parent)
    change(document)
    text = tomlkit.dumps(document)
    rig = load_rig(Source(target, text))
    if copy_to:
        write_new(copy_to, text)
    else:
        replace_text(path.resolve(), text)
    return rig


def name_from(folder: Path, path: Path) -> str:
    """How a rig in `folder` names a file: relative if it can, so that both can move together."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def write_new(path: Path, text: str) -> None:
    """Never replaces a file, and leaves no half of one behind."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        taken = path.exists() or path.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    if taken:
        raise InputError(f"{path}: this exists already, and is never overwritten")
    try:
        replace_text(path, text)
    except InputError:
        path.unlink(missing_ok=True)
        raise


def keep_files_in_reach(document: tomlkit.TOMLDocument, old: Path, new: Path) -> None:
    """Rename the files that a rig names, as it moves from the folder `old` to `new`."""
    if names := document.get("calibrations"):
        document["calibrations"] = [name_from(new, old / str(name)) for name in names]
    if name := document.get("safety", {}).get("notify_file"):
        document.get("safety", {})["notify_file"] = name_from(new, old / str(name))


def replace_text(path: Path, text: str) -> None:
    """Replaces an existing file all at once, and keeps its line endings."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with path.open("r+b") as file:  # a file that is marked read-only stays as it is
            newline = "\r\n" if b"\r" in file.read() else "\n"
        with draft.open("x", encoding="utf-8", newline=newline) as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # not every drive has permissions
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
