"""Runs a job in this process, and the command in another."""

import json
import math
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from heatbench.app.engine.engine import Engine
from heatbench.app.engine.job import PlanJob, ReplayJob
from heatbench.app.engine.prepare import prepare
from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import Source, load_rig

COMMAND = [sys.executable, "-P", "-m", "heatbench.app.cli"]


def heatbench(*words, status=0, **options):
    """Returns the finished process, having checked its exit status."""
    done = subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, encoding="utf-8", check=False, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def heatbench_json(*words, **options):
    return json.loads(heatbench(*words, "--json", **options).stdout)


def file_of(folder, name, text):
    """A shipped name stays as it is; TOML text is written to a file."""
    if "\n" not in str(text):
        return str(text)
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


def rig_of(text):
    return load_rig(Source(Path("rig.toml"), text))


def plan_job(folder, rig, plan, **options):
    """`rig` and `plan` are shipped names, paths or TOML text. The run goes in `folder / "run"`."""
    folder.mkdir(parents=True, exist_ok=True)
    rig, plan = file_of(folder, "rig.toml", rig), file_of(folder, "plan.toml", plan)
    defaults = {"simulate": True, "speed": math.inf, "unattended": True}
    return PlanJob(str(folder / "run"), rig, plan, **defaults | options)


def finish(job):
    """Returns the run's summary."""
    Engine(prepare(job), Path(job.out)).run()
    return RunReader(Path(job.out)).summary()


def simulate(folder, rig, plan, **options):
    return finish(plan_job(folder, rig, plan, **options))


def replay(folder, *files, **options):
    return finish(ReplayJob(str(folder / "run"), list(map(str, files)), math.inf, **options))


def texts(summary, kind):
    return [event["text"] for event in summary["events"] if event["kind"] == kind]


def wait_for(condition, timeout_s=60):
    """Returns the first true value."""
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return found


class Running:
    """An engine on a thread of this process."""

    def __init__(self, engine, folder, ending):
        self.engine, self.folder, self.ending = engine, folder, ending

    def send(self, command, **arguments):
        self.engine.request(command, arguments).result(30)

    def until(self, condition, timeout_s=60):
        """Returns the first status that meets `condition`."""
        return wait_for(
            lambda: (s := self.engine.status().as_json())["state"] and condition(s) and s, timeout_s
        )

    def summary(self):
        """Once the run has ended."""
        self.ending.result(120)
        return RunReader(self.folder).summary()


@contextmanager
def running(job, change=lambda bench: bench):
    """`change` may swap parts of the bench before the engine gets it."""
    engine = Engine(change(prepare(job)), Path(job.out))
    with ThreadPoolExecutor(1) as pool:
        try:
            yield Running(engine, Path(job.out), pool.submit(engine.run))
        finally:
            engine.request_stop("Stopped by the test")
