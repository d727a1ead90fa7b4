"""Reading long logs, against pandas.read_csv on the same file. Times are CPU seconds."""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from table import print_table

from heatbench.app.files import read_log

COLUMNS = 20
# Separator, decimal mark, the form of a date if there is one, and the share of empty cells.
FORMS = {
    "seconds": (",", ".", None, 0.0),
    "ISO dates, 1 % of cells empty": (",", ".", "%Y-%m-%dT", 0.01),
    "semicolons, decimal commas, 21.03.2024": (";", ",", "%d.%m.%Y ", 0.0),
}


def write(path: Path, rows: int, form: str) -> None:
    separator, mark, date, empty = FORMS[form]
    rng = np.random.default_rng(0)
    cells = np.char.mod("%.3f", rng.normal(60, 15, (5000, COLUMNS - 1)))
    cells[rng.random(cells.shape) < empty] = ""
    readings = [separator.join(row).replace(".", mark) for row in cells.tolist()]
    times = [f"{n / 10:.1f}" for n in range(rows)]
    if date:
        stamps = np.datetime64("2024-03-21T18:00") + np.arange(rows) * np.timedelta64(100, "ms")
        days = {
            day: f"{pd.Timestamp(day):{date}}"
            for day in np.unique(stamps.astype("M8[D]")).astype(str)
        }
        times = [days[stamp[:10]] + stamp[11:] for stamp in stamps.astype(str).tolist()]
    with path.open("w", encoding="utf-8") as file:
        print("Time", *(f"T{n} (°C)" for n in range(1, COLUMNS)), sep=separator, file=file)
        file.writelines(f"{t}{separator}{readings[n % 5000]}\n" for n, t in enumerate(times))


def cpu_s(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def main(max_rows: int) -> None:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for form, (separator, mark, *_) in FORMS.items():
            write(path, max_rows // 10, form)
            tenth_s = min(cpu_s(partial(read_log, path)) for _ in range(2))
            write(path, max_rows, form)
            peer = partial(pd.read_csv, path, sep=separator, decimal=mark)
            turns = [(cpu_s(partial(read_log, path)), cpu_s(peer)) for _ in range(2)]
            own_s, peer_s = map(min, zip(*turns, strict=True))
            figures = (own_s, peer_s, own_s / peer_s, own_s / tenth_s)
            results.append([form, *(f"{figure:.1f}" for figure in figures)])
    headings = ["heatbench (s)", "pandas (s)", "ratio", "against a tenth of the rows"]
    print_table([f"{max_rows:,} rows × {COLUMNS}", *headings], results)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
