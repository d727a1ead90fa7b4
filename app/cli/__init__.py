"""The `heatbench` command. Heavy modules load inside the commands that use them."""

import io
import sys

from ..engine.process import keep_to_one_core
from ..errors import InputError
from .commands import app

__all__ = ["main"]


def main() -> None:
    """Run the command line. Bad input ends with one message and status 2."""
    keep_to_one_core()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page lacks some of our symbols
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="heatbench")
    except InputError as error:
        print(f"heatbench: {error}", file=sys.stderr)
        sys.exit(2)
