"""Every shipped plan, simulated over many seeds: `bench_false_trips.py [SEEDS [PLAN…]]`.

The engine runs without the camera, the pressures, and the analyses that nothing acts on.
Once the set-points have stood for a while it is woken less often.
Every reading is still taken and judged, in longer blocks.
"""

import shutil
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import leave_out_what_cannot_trip, scratch
from table import print_table

from heatbench.app.engine.engine import Engine
from heatbench.app.engine.prepare import prepare
from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import shipped
from heatbench.drivers.sim.php import PulsatingPipe
from heatbench.drivers.sim.php_wall import Walls
from support.runs import plan_job

ALARMS = ("trip", "unsafe", "alarm")
COUNTED = ("completed", *ALARMS, "warning")
CALM_AFTER_S = 30.0
CALM_TICK_S = 10.0


def wake_less_often_when_calm(engine: Engine) -> None:
    rates_hz = dict(engine._bench.poll_hz)
    tick = engine._tick
    changes = [({}, 0.0)]

    def tick_and_pace(now_s: float) -> object:
        ending = tick(now_s)
        if engine._outputs.wanted != changes[-1][0] or engine._outputs.requests:
            changes.append((engine._outputs.wanted, now_s))
        calm = now_s > changes[-1][1] + CALM_AFTER_S and not ending
        object.__setattr__(engine._bench, "tick_s", CALM_TICK_S if calm else 1.0)
        for name, worker in engine._workers.items():
            rate_hz = 1 / CALM_TICK_S if calm else rates_hz[name]
            if rate_hz > worker._poll_hz:
                worker.wake()
            worker._poll_hz = rate_hz
        return ending

    engine._tick = tick_and_pace


def run_once(folder: Path, plan: str, seed: int) -> Counter[str]:
    job = plan_job(folder, plan.partition("-")[0], plan, seed=seed)
    engine = Engine(replace(prepare(job), camera=None), Path(job.out))
    wake_less_often_when_calm(engine)
    engine.run()
    summary = RunReader(Path(job.out)).summary()
    shutil.rmtree(folder)
    found = [e for e in summary["events"] if e["kind"] in ALARMS or "left out" in e["text"]]
    for event in found:
        print(f"{plan}, seed {seed}: {event}", flush=True)
    tally = Counter(event["kind"] for event in found)
    return tally + Counter({summary["status"]: 1, "seconds": round(summary["duration_s"])})


def main(seeds: str = "20", *plans: str) -> int:
    leave_out_what_cannot_trip()
    Walls.step = lambda *_: None  # only the camera looks at them
    PulsatingPipe._pressures = lambda _, __, time_s: (np.full((len(time_s), 1), 5e4), 0.0)
    tallies = {plan: Counter[str]() for plan in plans or shipped("plan")}
    with scratch() as top:
        for seed in range(int(seeds)):
            for plan, tally in tallies.items():
                tally.update(found := run_once(top / "run", plan, seed))
                print(plan, seed, dict(found), file=sys.stderr, flush=True)
    rows = [
        [plan, seeds, f"{tally['seconds'] / 3600:.0f}", *(tally[key] for key in COUNTED)]
        for plan, tally in tallies.items()
    ]
    headings = ["Completed", "Trips", "Unconfirmed", "Alarms", "Sensors left out"]
    print_table(["Plan", "Seeds", "Hours", *headings], rows)
    return int(any(any(row[4:]) for row in rows))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
