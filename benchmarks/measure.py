"""Runs the benchmarks beside this file, each in a process of its own: all, or those named."""

import os
import platform
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent


def main(wanted: list[str]) -> int:
    known = {path.stem.removeprefix("bench_"): path for path in sorted(HERE.glob("bench_*.py"))}
    if unknown := [name for name in wanted if name not in known]:
        sys.exit(f"There is no benchmark {unknown[0]}. Choose from: {', '.join(known)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command sets it
    failures = 0
    for name in wanted or known:
        print(f"\n## {name}\n", flush=True)
        failures += subprocess.call([sys.executable, str(known[name])]) != 0
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
