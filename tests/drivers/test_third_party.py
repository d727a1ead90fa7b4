"""The driver in docs/adding-a-driver.md, taken from that page into a package of its own."""

import os
import re
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from heatbench.app.engine.instruments.hardware import list_drivers
from heatbench.app.errors import InputError
from heatbench.app.record.reader import RunReader
from heatbench.drivers.sim.wire.tcp import TcpServer
from support.runs import file_of, heatbench, simulate

PAGE = Path(__file__).parents[2] / "docs" / "adding-a-driver.md"
PROJECT, MODULE, RIG, TESTS = re.findall(r"```\w+\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
PLAN = '[[steps]]\nwait = "fixed"\ndwell = "1 s"\naverage = "2 s"\n'


def install(folder, module):
    """What pip would leave behind."""
    project = tomllib.loads(PROJECT)["project"]
    ((group, entries),) = project["entry-points"].items()
    ((name, target),) = entries.items()
    about = folder / f"heatbench_acme-{project['version']}.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\n", "utf-8")
    (about / "entry_points.txt").write_text(f"[{group}]\n{name} = {target}\n", "utf-8")
    (folder / f"{target.partition(':')[0]}.py").write_text(module, "utf-8")
    return folder


def thermometer():
    return SimpleNamespace(
        split=lambda received: (received.split(b"\n")[:-1], received.split(b"\n")[-1]),
        respond={b"T1": b"T1=21.5\n", b"T2": b"T2=OPEN\n"}.get,
    )


def test_it_loads_and_runs(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(install(tmp_path / "site", MODULE))}
    with closing(TcpServer(thermometer)) as server:
        rig = file_of(tmp_path, "rig.toml", RIG.replace("COM6", f"socket://{server.address}"))
        plan, out = file_of(tmp_path, "plan.toml", PLAN), tmp_path / "run"
        heatbench("run", rig, plan, "--headless", "--out", out, env=environment)
    run = RunReader(out)
    (stream,) = (name for name, info in run.streams.items() if info.source == "probes")
    values = np.concatenate([values for _, values in run.readings(stream)])
    assert run.summary()["status"] == "completed"
    assert run.about()["identities"]["probes"]["identity"] == "Acme thermometer"
    assert set(values[:, 0]) == {21.5}
    assert {gap["cause"] for gap in run.gaps() if gap["source"] == "outlet"} == {"open sensor"}


def test_it_passes_the_contract_with_only_heatbench_and_pytest(tmp_path):
    site = install(tmp_path / "site", MODULE)
    (site / "test_acme.py").write_text(TESTS, "utf-8")
    with closing(TcpServer(thermometer)) as server:
        port = {"ACME_PORT": f"socket://{server.address}", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        command = [sys.executable, "-m", "pytest", "-q"]
        done = subprocess.run(command, cwd=site, env=os.environ | port, capture_output=True)
    assert done.stdout.splitlines()[-1].startswith(b"5 passed, 1 skipped in"), done.stdout


def test_a_package_that_fails_to_load_spoils_only_the_rigs_that_name_it(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(install(tmp_path / "site", "import acme_sdk\n"))
    assert "ni-daqmx" in list_drivers()
    with pytest.raises(InputError, match=r"line 3, devices.probes.driver: .* 'acme_sdk'"):
        simulate(tmp_path, RIG, PLAN, simulate=False, speed=None)
