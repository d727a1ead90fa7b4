"""One owner for each instrument on this computer. The system frees a dead owner's locks."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ...errors import InputError
from ...rig.rig import Rig
from ..instruments.hardware import links_of


@contextmanager
def owning(rig: Rig, devices: Iterable[str], owner: str, wait_s: float = 2.0) -> Iterator[None]:
    """Raises `InputError`, naming the other owner, if one of the devices is taken."""
    links = {link: name for name in devices for link in links_of(rig, name)}
    with ExitStack() as held:
        for link, name in sorted(links.items()):
            digest = hashlib.sha256(link.encode()).hexdigest()[:24]
            path = Path(tempfile.gettempdir()) / f"heatbench-{digest}.lock"
            label = path.with_suffix(".owner")
            try:
                held.enter_context(FileLock(path, timeout=wait_s, mode=0o666, thread_local=False))
            except (Timeout, PermissionError):
                other = "another heatbench"
                with suppress(OSError):
                    other = label.read_text(encoding="utf-8", errors="replace")[:500]
                raise InputError(f"{name} ({link}) is in use by {other}") from None
            with suppress(OSError):
                label.unlink(missing_ok=True)
                with label.open("x", encoding="utf-8", errors="replace") as file:
                    file.write(owner)
        yield
