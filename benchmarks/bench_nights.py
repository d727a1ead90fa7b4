"""The safety rules over random nights: `bench_nights.py [COUNT [FIRST_SEED]]`."""

import shutil
import sys
from collections import Counter

from harness import leave_out_what_cannot_trip, scratch
from table import print_table

from support.bad_nights import live_through

KINDS = ("trip", "unsafe", "alarm", "safe", "lost")
UNDECIDABLE = ("sound, taken for loose", "loose, taken for sound")


def main(count: int = 10_000, first_seed: int = 0) -> int:
    leave_out_what_cannot_trip()
    tally: Counter[str] = Counter()
    with scratch() as top:
        for seed in range(first_seed, first_seed + count):
            try:
                night = live_through(top / str(seed), seed)
            except AssertionError as error:
                tally["breaches"] += 1
                print(error, "\n", flush=True)
            else:
                tally["good nights"] += night.good
                if night.undecidable:
                    tally[night.undecidable] += 1
                    print(f"seed {seed}: {night.undecidable}", flush=True)
                tally["actions"] += len(night.story)
                tally.update(f"with {kind}" for kind in KINDS if night.run.said(kind))
            shutil.rmtree(top / str(seed))
    keys = ["breaches", *UNDECIDABLE, "actions", "good nights", *(f"with {kind}" for kind in KINDS)]
    print_table(["Nights", *map(str.capitalize, keys)], [[count, *(tally[key] for key in keys)]])
    return min(tally["breaches"], 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
