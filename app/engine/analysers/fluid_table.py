"""Has a child process tabulate the fluid, so that CoolProp never holds up this one."""

import json
import os
import subprocess
import sys
from functools import cache

import numpy as np

from ....analysis.fluid import Saturation, UnknownFluidError, tabulate

# Without these fits CoolProp loads ten times as fast, and solves for the same values instead.
_QUICK_START = {"COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY": "1"}
_TIMEOUT_S = 120.0


@cache
def saturation_of(name: str) -> Saturation:
    """Raises `UnknownFluidError`, or `OSError` if CoolProp does not run."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps(name).encode(),
            capture_output=True,
            env=os.environ | _QUICK_START,
            timeout=_TIMEOUT_S,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise OSError(f"no answer in {_TIMEOUT_S:g} s") from None
    if child.returncode:
        raise OSError(child.stderr.decode(errors="replace").strip().rpartition("\n")[2])
    # CoolProp prints notices of its own.
    answer = json.loads(next(line for line in child.stdout.splitlines() if line.startswith(b"{")))
    if "known" in answer:
        raise UnknownFluidError(answer["known"])
    return Saturation(**{key: np.array(column) for key, column in answer.items()})


def _answer(name: str) -> dict[str, list]:
    try:
        return {key: column.tolist() for key, column in vars(tabulate(name)).items()}
    except UnknownFluidError as error:
        return {"known": error.known}


if __name__ == "__main__":
    print(f"\n{json.dumps(_answer(json.load(sys.stdin)))}")
