"""The walk-through in docs/architecture.md, applied to a copy of the source."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TRIAL = """
import re

import pytest

import heatbench
from heatbench.app.report import save
from heatbench.app.results.step import Figures
from heatbench.app.rig.json_schema import json_schema
from heatbench.app.rig.loading import Source
from heatbench.app.ui.setup.window import SetupWindow
from support.manual import pages
from support.runs import simulate
from support.setup_window import field
from support.windows import pick, until, window_on

RIG = Source.find("rig", "basic").text + "\\n[headroom]\\nmax_c = 80\\n"
PLAN = '[[steps]]\\nset = { power = 40 }\\nwait = "fixed"\\ndwell = "20 s"\\naverage = "10 s"\\n'


def test_it_is_everywhere(qtbot, tmp_path):
    (step,) = simulate(tmp_path, RIG, PLAN)["steps"]
    headroom_k = 80 - step["evaporator_c"]
    assert step["headroom_k"] == pytest.approx(headroom_k)

    with window_on(qtbot, tmp_path / "run") as window:
        assert window.panels["Results"].values[Figures.headroom_k].text == f"{headroom_k:.4g} K"
        plot = window.panels["Against load"]
        pick(plot.chooser, "Headroom")
        assert plot.points.getData()[1] == pytest.approx([headroom_k])

    setup = SetupWindow(tmp_path)
    setup.show()
    until(qtbot, setup.go.isEnabled)
    setup.open_files([tmp_path / "rig.toml"])
    until(qtbot, lambda: field(qtbot, setup, "headroom", "max_c").text() == "80")
    assert "counted from it" in field(qtbot, setup, "headroom", "max_c").toolTip()
    setup.drafts = {}
    setup.close()

    assert "The headroom is counted from it." in str(json_schema("rig"))
    assert all("Headroom" in text for text in pages().values())

    page = save([tmp_path / "run"], tmp_path / "page.html").read_text(encoding="utf-8")
    assert re.search(rf"Headroom \\(K\\).*>{headroom_k:.4g}<", page, re.S)
    assert "Headroom (K)" in (tmp_path / "page-figures" / "others.svg").read_text(encoding="utf-8")

    table = heatbench.open_run(tmp_path / "run").steps()
    assert (table["headroom_k"][0], table.attrs["units"]["headroom_k"]) == (step["headroom_k"], "K")
"""


def changes():
    """For each piece of the page's diffs: the file, the new lines, and the line that follows."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    for name, added, anchor in re.findall(r"^--- (\S+)\n((?:\+.*\n)+)(?: (.*\n))?", page, re.M):
        yield name, re.sub(r"^\+", "", added, flags=re.M), anchor


def test_four_files_bring_an_analysis_to_the_window_form_schema_report_and_export(tmp_path):
    package = shutil.copytree(ROOT / "root", tmp_path / "heatbench")
    for folder in ("analysis", "app", "config", "drivers"):
        shutil.copytree(ROOT / folder, package / folder)
    for name, added, anchor in changes():
        path = package / name
        before = path.read_text(encoding="utf-8") if anchor else ""
        assert before.count(anchor) == 1, name
        path.write_text(before.replace(anchor, added + anchor), encoding="utf-8")
    assert len({name for name, _, _ in changes()}) == 4

    (tmp_path / "test_trial.py").write_text(TRIAL, encoding="utf-8")
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    paths = os.pathsep.join([str(tmp_path), str(ROOT / "tests")])
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", f"--basetemp={tmp_path / 'trial'}", "test_trial.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")
