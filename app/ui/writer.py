"""Writes a report or an export in a process of its own.

On a thread, the libraries that do it would hold Python's lock, and with it the window.
"""

import json
import subprocess
import sys
from pathlib import Path

from ..engine.process import start_apart
from ..errors import InputError
from ..report import save


def save_apart(run: Path, out: Path) -> Path:
    """Waits until `out` is written. Raises `InputError` with the cause if it is not."""
    with start_apart(__name__, stderr=subprocess.PIPE) as process:
        said = process.communicate(json.dumps([str(run), str(out)]).encode())[1]
    if process.returncode == 0:
        return out
    lines = said.decode("utf-8", "replace").strip().splitlines()
    raise InputError(lines[-1] if lines else f"{out}: the program that writes it was ended")


def _main() -> int:
    run, out = map(Path, json.loads(sys.stdin.read()))
    try:
        save([run], out, overwrite=True)
    except (InputError, OSError) as error:
        sys.stderr.buffer.write(("\n" + " ".join(str(error).splitlines())).encode(errors="replace"))
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(_main())
