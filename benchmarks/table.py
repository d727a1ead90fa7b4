"""What the benchmarks share: timing, and printing a table that can be pasted into the docs."""

import time
from collections.abc import Callable, Iterable, Sequence


def best_of(count: int, work: Callable[[], object]) -> float:
    """The shortest time in seconds, which is the one least disturbed by other work."""

    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(count))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for cells in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print()
