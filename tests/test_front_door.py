"""What `import heatbench` gives, what an editor sees of it, and how the modules hang together."""

import ast
import json
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest

import heatbench

ROOT = Path(__file__).resolve().parents[1]
SCRIPT = """\
import heatbench
from heatbench.app.results.events import EventKind
from heatbench.app.results.status import LiveStatus
from heatbench.app.results.step import StepResult

step = StepResult()
load: float | None = step.load_w
units: dict[str, str] = heatbench.open_run("run").units
heatbench.open_runs  # wrong
heatbench.open_run("run").step()  # wrong
step.laod_w  # wrong
step.heat_out = 1.0  # wrong
step.load_w = "much"  # wrong
LiveStatus().tripped  # wrong
LiveStatus().state == "runing"  # wrong
EventKind.DRYOUT  # wrong
"""


def sources():
    for folder in ("analysis", "app", "drivers"):
        for path in (ROOT / folder).rglob("*.py"):
            yield path, ast.parse(path.read_text(encoding="utf-8"))


def test_the_manual_lists_exactly_the_stable_names_and_each_says_what_it_is():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(heatbench[\w.]*)` \| (.*?) \|", page, re.M)
    assert len(rows) == 8
    for name, listed in rows:
        module, names = import_module(name), re.findall(r"`(\w+)`", listed)
        assert sorted(names) == sorted(getattr(module, "__all__", names))
        assert all(getattr(module, each).__doc__ for each in names)
    assert heatbench.__version__ == version("heatbench")
    assert import_module("heatbench.app.record").open_run is heatbench.open_run


def test_importing_it_loads_nothing_heavy():
    code = "import sys, heatbench; assert not {'numpy', 'PySide6'} & set(sys.modules)"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


def test_a_type_checker_follows_the_installed_package_and_finds_each_misspelt_name(tmp_path):
    pytest.importorskip("basedpyright", reason="python run.py lint installs it")
    (tmp_path / "script.py").write_text(SCRIPT, encoding="utf-8")
    settings = {"typeCheckingMode": "standard", "reportUnnecessaryComparison": "error"}
    (tmp_path / "pyrightconfig.json").write_text(json.dumps(settings), encoding="utf-8")
    words = ["-m", "basedpyright", "--outputjson", "--pythonpath", sys.executable]
    done = subprocess.run([sys.executable, *words], cwd=tmp_path, capture_output=True, check=False)
    found = json.loads(done.stdout)["generalDiagnostics"]
    errors = {each["range"]["start"]["line"] for each in found if each["severity"] == "error"}
    assert errors == {n for n, line in enumerate(SCRIPT.splitlines()) if line.endswith("# wrong")}


def test_the_modules_import_each_other_in_no_circle():
    """Imports inside functions, and those that only a type checker reads, count too."""
    imports = {}
    for path, tree in sources():
        module = path.parent if path.stem == "__init__" else path.with_suffix("")
        imports[module] = set()
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                home = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for part in (home / each.name for each in node.names):
                    is_module = part.name in {each.stem for each in home.glob("*")}
                    imports[module].add(part if is_module else home)
    assert len(list(TopologicalSorter(imports).static_order())) > 300


def test_a_class_name_has_one_meaning_and_every_public_name_a_docstring():
    defined = [
        node
        for _, tree in sources()
        for node in tree.body
        if isinstance(node, ast.ClassDef | ast.FunctionDef)
    ]
    classes = Counter(node.name for node in defined if isinstance(node, ast.ClassDef))
    assert [name for name, count in classes.items() if count > 1] == []
    public = [node for node in defined if not node.name.startswith("_")]
    assert [node.name for node in public if not ast.get_docstring(node)] == []
