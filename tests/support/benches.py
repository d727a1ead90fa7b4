"""A small simulated bench, and an operator who acts on it at set times of the run's clock."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from heatbench.app.engine.engine import Engine
from heatbench.app.engine.prepare import prepare
from heatbench.app.record.reader import RunReader
from support.runs import plan_job

LIMIT = '[[limits]]\nrole = "evaporator"\nhigh = 105\n'
BARE = """
simulation = "php"

[devices]
daq = { kind = "reader", rate_hz = 2 }
heater = { kind = "supply", rate_hz = 2, max_v = 60, max_a = 6 }
peltier = { kind = "cooler", rate_hz = 1 }

[channels]
Te1 = { device = "daq", unit = "°C", role = "evaporator", uncertainty = 0.1 }
Te2 = { device = "daq", unit = "°C", role = "evaporator", uncertainty = 0.1 }
Tc = { device = "daq", unit = "°C", role = "condenser", uncertainty = 0.1 }
volts = { device = "heater", input = "voltage", unit = "V" }
amps = { device = "heater", input = "current", unit = "A" }
plate = { device = "peltier", input = "object", unit = "°C" }

[derived]
power = { formula = "volts * amps", unit = "W", role = "power", uncertainty = 1 }

[outputs]
power = { device = "heater", measured = "power", heater_ohm = 9, max = 220 }
condenser = { device = "peltier", min = 5, max = 40, safe = 18 }

[steady]
watch = ["Te1"]
threshold_k_per_min = 0.2
window = "2 min"

"""
RIG = BARE + LIMIT


def fixed_plan(*watts, dwell_s=20, average_s=10, extra=""):
    return f"""
[defaults]
set = {{ condenser = 20 }}
wait = "fixed"
dwell = "{dwell_s} s"
average = "{average_s} s"
{extra}

[[steps]]
sweep = {{ power = {list(watts)} }}
"""


def command(name, **arguments):
    return lambda engine, _: engine.request(name, arguments)


def fault(name, on=True):
    return lambda _, bench: bench.faults[name](on)


class Played:
    """A finished run, with the engine's status just before each action and what came of it."""

    def __init__(self, folder, ending, statuses, outcomes):
        self.folder, self.ending, self.statuses = folder, ending, statuses
        self.run = RunReader(folder)
        self.summary = self.run.summary()
        self.steps = self.summary["steps"]
        errors = {at: done.exception(0) for at, done in outcomes.items() if done is not None}
        self.refusals = {at: str(error) for at, error in errors.items() if error}

    def events(self, kind):
        return [(e["time_s"], e["text"]) for e in self.summary["events"] if e["kind"] == kind]

    def channel(self, name, after_s=-1.0, until_s=np.inf):
        for stream, info in self.run.streams.items():
            if name in (names := [column.name for column in info.columns]):
                time_s, values = map(np.concatenate, zip(*self.run.readings(stream), strict=True))
                return values[(time_s > after_s) & (time_s <= until_s), names.index(name)]
        raise KeyError(name)

    def commands(self, after_s=-1.0):
        with closing(sqlite3.connect(self.folder / "run.sqlite")) as database:
            query = "SELECT * FROM commands WHERE time_s >= ? ORDER BY rowid"
            return database.execute(query, (after_s,)).fetchall()


def play(folder, rig=RIG, plan=None, script=None, change=lambda bench: bench, job=None, **options):
    """`script` maps whole seconds to actions. The clock never slows down for a person."""
    job = job or plan_job(folder, rig, plan or fixed_plan(30), **options)
    bench = change(prepare(job))
    bench.clock.slow_to = lambda speed: None
    statuses, outcomes = {}, {}

    def direct(stage):
        director = bench.direct(stage)
        tick = director.tick

        def tick_and_act(now_s):
            if action := (script or {}).get(now_s):
                statuses[now_s] = engine.status().as_json()
                outcomes[now_s] = action(engine, bench)
            assert now_s < 20_000, "the run never ends"
            return tick(now_s)

        director.tick = tick_and_act
        return director

    engine = Engine(replace(bench, direct=direct), Path(job.out))
    return Played(Path(job.out), engine.run(), statuses, outcomes)
