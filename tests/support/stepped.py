"""An engine with its real drivers on the mock bench, on a clock that the test moves."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from heatbench.app.engine.clock import SteppedClock
from heatbench.app.engine.engine import Engine
from heatbench.app.engine.instruments.hardware import make_device
from heatbench.app.engine.prepare import prepare
from support.mock_bench import DirectPort, MockBench, plan_text, rig_text
from support.runs import plan_job


class Stepped:
    """Time stands still except in `wait`. `bench` is the truth."""

    def __init__(self, engine, bench, alarm):
        self.engine, self.bench, self._alarm = engine, bench, alarm
        self.events, self.ending, self.running = [], None, None
        engine._journal.listeners.append(self.events.append)

    @property
    def now_s(self):
        return self.bench.now()

    @property
    def status(self):
        return self.engine.status().as_json()

    def wait(self, length_s):
        self._alarm.wait_until(self.now_s + length_s)
        self.bench.catch_up()

    def until(self, condition, max_s=600):
        """Returns how long it took."""
        began_s = self.now_s
        while not condition():
            assert self.now_s < began_s + max_s, self.events[-5:]
            self.wait(0.5)
        return self.now_s - began_s

    def send(self, command, **arguments):
        """Returns the words of a refusal, if it is refused."""
        done = self.engine.request(command, arguments)
        self.wait(0)
        return error and str(error) if (error := done.exception(30)) else None

    def said(self, kind):
        return [event.text for event in self.events if event.kind == kind]

    def stop(self):
        self.engine.request_stop("Stopped by the test")
        self._alarm.cancel()
        self.ending = self.running.result(120)
        return self.ending


@contextmanager
def stepped(folder, heater="supply", plan=None, extra="", meter_hz=1, seed=0, job=None, **start):
    """`start` is how the bench stands before the run. A `job` resumes an earlier run."""
    rig = rig_text(heater, extra=extra, meter_hz=meter_hz)
    options = {"simulate": False, "speed": None, "unattended": False}
    job = job or plan_job(folder, rig, plan or plan_text(45), **options)
    prepared = prepare(job)
    clock = SteppedClock(
        float("inf"), start_s=round(prepared.clock.now()) if prepared.earlier else 0
    )
    clock.slow_to = lambda speed: None
    bench = MockBench(heater, clock.now, seed)
    bench.change(**start)
    readers = {}
    for name, known in prepared.identities.items():
        readers[name] = make_device(prepared.rig, name, clock, known)
        readers[name]._port = DirectPort(bench, name)
    unguarded = type("Unguarded", (type(prepared),), {"real": False})
    engine = Engine(
        unguarded(**vars(replace(prepared, clock=clock, readers=readers))), Path(job.out)
    )
    run = Stepped(engine, bench, clock.alarm())
    run.folder = Path(job.out)
    with ThreadPoolExecutor(1) as pool:
        run.running = pool.submit(engine.run)
        try:
            run.wait(0)
            yield run
        finally:
            run.stop()


DRIVEN = pytest.mark.parametrize("heater", ["supply", "analog"])


def heat(run, watts=45):
    run.until(lambda: run.bench.watts == pytest.approx(watts, rel=0.01))


def trip_on_temperature(run):
    heat(run)
    run.bench.change(block_c=95.0)
    run.until(lambda: run.status["trip"] and run.status["heaters_off"])


def switch_on_at_the_panel(bench):
    bench.change(output_on=True, set_v=30.0, levels_v=bench.levels_v | {"1": 5.0})
