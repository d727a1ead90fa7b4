"""The manual's commands, examples and links."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from heatbench.app.cli.commands import app
from heatbench.app.rig.loading import Source, load_plan, load_rig
from support.manual import pages
from support.runs import heatbench

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TOUR = "heatbench demo --headless --speed max --out tour"


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)
    return [(language, text) for language, text in found if language in languages]


def with_examples():
    for page in PAGES[1:]:
        if examples := blocks(page, "sh", "console", "python"):
            shares_tour = any(TOUR in text for _, text in examples)
            marks = [pytest.mark.xdist_group("tour")] * shares_tour
            yield pytest.param(examples, id=page.stem, marks=marks)


@pytest.mark.parametrize("examples", list(with_examples()))
def test_a_pages_examples_run_in_order_in_an_empty_folder(examples, tmp_path, request):
    for language, text in examples:
        if language == "python":
            subprocess.run([sys.executable, "-W", "error", "-c", text], cwd=tmp_path, check=True)
            continue
        prompt = "$ " * (language == "console")
        for line in [each[len(prompt) :] for each in text.splitlines() if each.startswith(prompt)]:
            if line == TOUR:
                shutil.copytree(request.getfixturevalue("tour").folder, tmp_path / "tour")
                continue
            program, *words = shlex.split(line, comments=True)
            assert program == "heatbench"
            heatbench(*words, cwd=tmp_path, stdin=subprocess.DEVNULL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_command_and_option_that_a_page_names_exists(page):
    def options(command):
        own = {name for parameter in command.params for name in parameter.opts}
        return own.union(*map(options, getattr(command, "commands", {}).values()))

    root, text = typer.main.get_command(app), page.read_text(encoding="utf-8")
    for name, rest in re.findall(r"(?:^|`|\$ )heatbench ([a-z]+)\b([^`\n]*)", text):
        assert set(re.findall(r"--[a-z-]+", rest)) <= options(root.commands[name]), name
    assert set(re.findall(r"`(--[a-z-]+)", text)) <= options(root) | {"--help"}
    for rig, plan in re.findall(r"heatbench run ([a-z]+) ([a-z0-9-]+) ", text):
        assert load_plan(Source.find("plan", plan), load_rig(Source.find("rig", rig)))[1]
    for name in re.findall(r"(?:run\.py bench|measure\.py) ([a-z_]+)", text):
        assert (ROOT / "benchmarks" / f"bench_{name}.py").exists()


def test_the_pages_that_come_from_the_code_are_up_to_date():
    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "Run python tests/support/manual.py"


def test_every_command_is_listed():
    text = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    assert set(typer.main.get_command(app).commands) <= set(re.findall(r"`([a-z]+)", text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere_and_toml_parses(page):
    for target in re.findall(r"\]\((?!https:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    for _, text in blocks(page, "toml"):
        assert tomllib.loads(text)


def test_every_test_that_a_page_names_exists():
    code = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        assert all(f"def {name}(" in code for name in re.findall(r"`(test_\w+)`", text)), page
        assert all((ROOT / name).exists() for name in re.findall(r"`(tests/[\w/.]+)`", text)), page


def test_the_example_rig_and_plan_load():
    rig_text, plan_text = (
        [text for _, text in blocks(ROOT / "docs" / name, "toml")]
        for name in ("rig-files.md", "plans.md")
    )
    assert load_rig(Source(ROOT, "\n".join(rig_text))).thermostats
    php = load_rig(Source.find("rig", "php"))
    assert len(load_plan(Source(ROOT, plan_text[0]), php)[1]) == 1 + 2 * 5
