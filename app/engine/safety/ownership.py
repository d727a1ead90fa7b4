"""One owner for each instrument on this computer, whoever is logged in.

The system frees a dead owner's locks.
"""

import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ...errors import InputError
from ...rig.rig import Rig
from ..instruments.hardware import links_of

RUN, GUARD = "the run", "the guard of"  # how these owners' names begin
_GUARD_VISIT_S = 20.0  # a guard lets go between its tries, so it is worth waiting for


class InUseError(InputError):
    """An instrument is locked by another `owner`."""

    def __init__(self, what: str, owner: str) -> None:
        super().__init__(f"{what} is in use by {owner}")
        self.by_a_run = owner.startswith(RUN)


def lock_folder() -> Path:
    """The same for every account, which the temporary folder is not."""
    if sys.platform == "win32":
        return Path(os.environ.get("PUBLIC", r"C:\Users\Public")) / "heatbench-locks"
    return Path("/tmp/heatbench-locks")


@contextmanager
def owning(rig: Rig, devices: Iterable[str], owner: str, wait_s: float = 2.0) -> Iterator[None]:
    """Raises `InUseError`, naming the other owner, if one of the devices is taken."""
    links = {link: name for name in devices for link in links_of(rig, name)}
    with ExitStack() as held:
        for link, name in sorted(links.items()):
            path = lock_folder() / f"{hashlib.sha256(link.encode()).hexdigest()[:24]}.lock"
            try:
                held.enter_context(_locked(path, owner, wait_s))
            except Timeout:
                raise InUseError(f"{name} ({link})", _owner_of(path)) from None
            except OSError as error:
                if not owner.startswith(GUARD):  # a heater is switched off with a lock or without
                    text = f"{name} cannot be locked against other runs: {error}"
                    raise InputError(f"{text}. Make {path.parent} writable for all") from None
        yield


@contextmanager
def _locked(path: Path, owner: str, wait_s: float) -> Iterator[None]:
    path.parent.mkdir(exist_ok=True)
    if not path.parent.is_symlink():
        with suppress(OSError):  # it may be another account's, which has done this already
            path.parent.chmod(0o777)
    lock = FileLock(path, mode=0o666, thread_local=False)
    try:
        lock.acquire(wait_s)
    except Timeout:
        if not _owner_of(path).startswith(GUARD):
            raise
        lock.acquire(_GUARD_VISIT_S)
    try:
        with suppress(OSError):
            label = path.with_suffix(".owner")
            label.unlink(missing_ok=True)
            with label.open("x", encoding="utf-8", errors="replace") as file:
                file.write(owner)
            label.chmod(0o644)
        yield
    finally:
        lock.release()


def _owner_of(path: Path) -> str:
    try:
        return path.with_suffix(".owner").read_text(encoding="utf-8", errors="replace")[:500]
    except OSError:
        return "another heatbench"
