"""A real `heatbench run` process, heating an emulated bench."""

import subprocess
from contextlib import contextmanager, suppress

import psutil

from heatbench.app.engine.remote.client import Client, EngineError
from heatbench.app.errors import InputError
from heatbench.app.record.reader import RunReader
from support.runs import COMMAND, file_of, wait_for

HEAT = '[[steps]]\nset = { power = 60, condenser = 18 }\nwait = "fixed"\ndwell = "1 h"\n'


class Heating:
    def __init__(self, process, folder):
        self.process, self.folder, self.guards = process, folder, {}

    def status(self):
        """Empty while the engine does not answer."""
        with suppress(EngineError), Client(self.folder) as client:
            status = client.ask("poll")[0]["status"]
            if (pid := status["guard_pid"]) and pid not in self.guards:
                with suppress(psutil.NoSuchProcess):
                    self.guards[pid] = psutil.Process(pid)
            return status
        return {}

    def said(self, kind):
        with suppress(InputError):
            return [event.text for event in RunReader(self.folder).events() if event.kind == kind]
        return []


@contextmanager
def heating(bench, folder, *words, command=COMMAND, is_on=None):
    """Returns once the emulated supply is on, or `is_on`. What it started is ended after."""
    words = words or ("run", bench.rig, file_of(folder.parent, "heat.toml", HEAT), "--out", folder)
    is_on = is_on or (lambda: bench["heater"].output_on)
    with subprocess.Popen([*command, *words, "--headless"], stdout=subprocess.DEVNULL) as process:
        run = Heating(process, folder)
        try:
            wait_for(lambda: is_on() or process.poll() is not None, 120)
            assert process.poll() is None
            wait_for(run.status)
            yield run
        finally:
            for guard in run.guards.values():
                with suppress(psutil.NoSuchProcess):
                    guard.kill()
            process.kill()
