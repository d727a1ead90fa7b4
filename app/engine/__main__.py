"""The engine's process: a job on standard input, one line in answer, and then the run."""

import faulthandler
import json
import logging
import os
import sys
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from .engine import Engine
from .job import decode
from .prepare import prepare
from .process import GO, stop_on_signals
from .remote.commands import CANCELLED


def _announce(folder: Path, engine: Engine) -> None:
    """From here on nobody reads our output, so it goes to a file beside the data."""
    with suppress(OSError):  # the window may be gone already
        os.write(sys.stdout.fileno(), b'{"ready": true}\n')
    with (folder / "engine.log").open("ab") as log:
        os.dup2(log.fileno(), sys.stdout.fileno())
        os.dup2(log.fileno(), sys.stderr.fileno())
    if sys.stdin.readline() != GO:
        engine.request_stop(CANCELLED)


def main() -> int:
    """Run the job that comes on standard input. Returns the exit status."""
    faulthandler.enable()
    logging.basicConfig(format="%(asctime)s %(threadName)s: %(message)s")
    job = decode(sys.stdin.readline())
    try:
        engine = Engine(prepare(job), Path(job.out))
    except InputError as error:
        print(json.dumps({"refused": str(error)}))
        return 2
    with stop_on_signals(engine.request_stop):
        return int(engine.run(lambda: _announce(Path(job.out), engine)).failed)


if __name__ == "__main__":
    sys.exit(main())
