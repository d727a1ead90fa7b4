"""Every shipped plan on its simulated bench, over many seeds: `bench_false_trips.py [SEEDS [PLAN…]]`.

The engine runs as it does for `run --simulate`, but without the camera, the live figures and the
analyses that no limit and no plan acts on, which would take most of the time.
"""

import shutil
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from harness import scratch
from table import print_table

from heatbench.app.engine import analysers, live, settling
from heatbench.app.engine.engine import Engine
from heatbench.app.engine.prepare import prepare
from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import shipped
from support.runs import plan_job

ALARMS = ("trip", "unsafe", "alarm")


def leave_out_what_cannot_trip() -> None:
    needed = ("ResistanceAnalyser", "CalorimetryAnalyser", "DryOutAnalyser")
    analysers._ALL = tuple(kind for kind in analysers._ALL if kind.__name__ in needed)
    live.LiveAnalysis.start = lambda _: None
    settling.Outlook.advance = lambda *_: None


def run_once(folder: Path, plan: str, seed: int) -> Counter[str]:
    job = plan_job(folder, plan.partition("-")[0], plan, seed=seed)
    Engine(replace(prepare(job), camera=None), Path(job.out)).run()
    summary = RunReader(Path(job.out)).summary()
    shutil.rmtree(folder)
    found = [e for e in summary["events"] if e["kind"] in ALARMS or "left out" in e["text"]]
    for event in found:
        print(f"{plan}, seed {seed}: {event}", flush=True)
    tally = Counter(event["kind"] for event in found)
    return tally + Counter({summary["status"]: 1, "seconds": round(summary["duration_s"])})


def main(seeds: str = "20", *plans: str) -> int:
    leave_out_what_cannot_trip()
    rows = []
    with scratch() as top:
        for plan in plans or shipped("plan"):
            tally = sum((run_once(top / "run", plan, n) for n in range(int(seeds))), Counter())
            counts = [tally[key] for key in ("completed", *ALARMS, "warning")]
            rows.append([plan, seeds, f"{tally['seconds'] / 3600:.0f}", *counts])
            print(rows[-1], file=sys.stderr, flush=True)
    headings = ["Completed", "Trips", "Unconfirmed", "Alarms", "Sensors left out"]
    print_table(["Plan", "Seeds", "Hours", *headings], rows)
    return int(any(any(row[4:]) for row in rows))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
