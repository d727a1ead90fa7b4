"""A result says the same in the window, the terminal, the report and the exports."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from PySide6.QtCore import Qt

from heatbench import open_run
from heatbench.app.cli.printing import print_summary
from heatbench.app.engine.analysers.loop import LoopAnalyser
from heatbench.app.engine.replaying.reaverage import average_again
from heatbench.app.export.writing import export_run
from heatbench.app.record.contents import RunSnapshot
from heatbench.app.record.reader import RunReader
from heatbench.app.record.side_files import add_revision
from heatbench.app.report import outline
from heatbench.app.results.step import StepResult
from heatbench.app.rig.loading import Source
from support.benches import RIG
from support.runs import replay, simulate, texts
from support.windows import window_on

LHP = Source.find("rig", "lhp").text
FIXED = '[defaults]\nwait = "fixed"\ndwell = "6 min"\naverage = "1 min"\n'
ONE_LOAD = FIXED + "[[steps]]\nset = { power = 400, acceleration = 0.1 }\n"


def report_rows(run):
    """Every table's rows and every line of the box of cautions, as text."""
    blocks = [block for each in outline.one_run(RunSnapshot(run)) for block in each.blocks]
    rows = [row for block in blocks for row in getattr(block, "rows", [])]
    lines = [line for block in blocks for line in getattr(block, "lines", [])]
    return [[getattr(cell, "text", cell) for cell in row] for row in rows], lines


@pytest.mark.parametrize(
    ("keys", "outcome", "kinds"),
    [
        ({"state": "steady"}, "steady", []),
        ({"state": "quasi-steady"}, "quasi-steady", []),
        ({"settled": False}, "unsettled", ["unsettled"]),
        ({"dry_out_at_s": 0.0}, "dry-out", ["dry-out"]),  # and reprimed, and settled
        ({"settled": False, "mode": "dry-out"}, "dry-out", ["dry-out", "unsettled"]),
        ({"settled": False, "ended_by": "dry-out"}, "dry-out", ["dry-out", "unsettled"]),
        ({"sensors_left_out": ["T1"]}, "steady", ["sensors-left-out"]),
        ({"cautions": [{"kind": "unsettled", "text": "Outdated"}]}, "steady", []),
        ({"cautions": [{"kind": "newer", "text": "Of a later version"}]}, "steady", ["newer"]),
    ],
)
def test_the_outcome_and_the_cautions_of_a_stored_step(keys, outcome, kinds):
    step = StepResult({"settled": True} | keys).judged()
    assert (step.outcome, [each["kind"] for each in step.cautions]) == (outcome, kinds)


def test_a_step_that_dried_out_and_reprimed_is_a_dry_out_everywhere(qtbot, tmp_path, capsys):
    plan = ONE_LOAD + '[[steps]]\nset = { acceleration = 8 }\ndwell = "10 s"\naverage = "10 s"\n'
    run = tmp_path / "run"
    simulate(tmp_path, "lhp", plan)
    # As a step is stored that was dry for a while, but no longer in its averaging window.
    rewrite(run, 2, dry_out_at_s=425.0, mode="full-activation", ended_by="plan")

    with window_on(qtbot, run) as window:
        assert len(window.panels["Map"].points["dry-out"].data) == 1
        table = window.panels["Plan"].table
        assert [table.item(n, 3).text().split(", ")[-1] for n in (0, 1)] == ["unsettled", "dry-out"]
        assert window.strip.tiles["resistance"].detail.text.startswith("last step, dry-out")
        assert "step 2: The pipe dried out" in window.panels["Plan"].cautions.text()
        first = table.visualItemRect(table.item(0, 1)).center()
        qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=first)
        assert "step 1: Steady state was not" in window.panels["Plan"].cautions.text()
        assert window.strip.tiles["mode"].value.text == "Running"

    rows, lines = report_rows(run)
    assert rows[1][-4:] == ["dry-out", "running", "circulating", "dry-out, unsettled"]
    assert "Step 2: The pipe dried out." in lines
    assert not any(cell.startswith(("FA", "full")) for row in rows for cell in row)

    print_summary(run, as_json=False, with_events=False)
    said = capsys.readouterr().out
    assert re.search(r"^ *2 .* dry-out .* running", said, re.M)
    assert "step 2: The pipe dried out" in said

    steps = pd.read_csv(export_run(run, tmp_path / "steps.csv", "csv", steps_only=True))
    assert list(steps["outcome"]) == ["unsettled", "dry-out"]
    assert steps["cautions"][1].startswith("dry-out: The pipe dried out; unsettled: ")
    assert list(steps["mode"]) == ["full-activation"] * 2  # the stored word stays


def rewrite(run, number, **keys):
    with closing(sqlite3.connect(run / "run.sqlite")) as database, database:
        query = "UPDATE steps SET result = json_patch(result, ?) WHERE number = ?"
        database.execute(query, (json.dumps(keys), number))


def test_a_calorimeter_rig_with_no_condenser_shows_its_resistance(qtbot, tmp_path):
    rig = re.sub(r'role = "condenser",? ?', "", LHP)
    (step,) = simulate(tmp_path, rig, ONE_LOAD)["steps"]
    assert step["condenser_c"] is None
    expected = (step["evaporator_c"] - step["cold_plate_c"]) / step["heat_out_w"]
    with window_on(qtbot, tmp_path / "run") as window:
        shown = float(window.strip.tiles["resistance"].value.text.split()[0])
        assert shown == pytest.approx(expected, abs=0.006)
        assert window.panels["Resistance"].doubtful.getData()[1] == pytest.approx([expected])


def test_an_analysis_that_fails_costs_its_figures_and_says_so_on_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr(LoopAnalyser, "result", lambda *_: 1 / 0)
    (step,) = simulate(tmp_path, "lhp", ONE_LOAD.replace("6 min", "10 s"))["steps"]
    assert ("reversals" in step, step["load_w"]) == (False, pytest.approx(400, rel=0.01))
    assert step["cautions"][-1]["kind"] == "analysis-failed"
    assert "ZeroDivisionError" in step["cautions"][-1]["text"]


def test_a_run_from_before_cautions_has_them_and_every_key_is_declared(tmp_path):
    stored = Path(__file__).parents[2] / "stored" / "format-1" / "run"
    run = RunReader(shutil.copytree(stored, tmp_path / "run"))
    declared = {key.key.split(".")[0] for key in StepResult.declared()}
    declared |= {each.uncertainty_key for each in StepResult.quantities()}
    for before, now in zip(run.recorded_steps(), run.steps(), strict=True):
        assert now.data == before.data | {"outcome": "unsettled", "cautions": now.cautions}
        assert [each["kind"] for each in now.cautions] == ["unsettled"]
        assert now.data.keys() <= declared
    units = open_run(run.folder).steps().attrs["units"]
    assert (units["load_w"], units["resistance_uncertainty_k_per_w"]) == ("W", "K/W")


def test_a_window_that_holds_the_warm_up_is_never_passed_off_as_sound(tmp_path):
    plan = '[[steps]]\nset = { power = 40 }\naverage = "30 s"\n'
    (step,) = simulate(tmp_path, RIG, plan)["steps"]
    assert step["cautions"] == []
    run = RunReader(tmp_path / "run")
    (whole,) = replay(tmp_path / "long", run.folder, average_s=step["end_s"] - 10)["steps"]
    assert [each["kind"] for each in whole["cautions"]] == ["warm-up-averaged"]

    add_revision(run.folder, 1, average_again(run, run.steps()[0], 10, 30))
    assert [each["kind"] for each in run.steps()[0].cautions] == ["unsettled", "window-moved"]
    again = replay(tmp_path / "again", run.folder)
    assert again["steps"][0]["resistance_k_per_w"] == step["resistance_k_per_w"]
    assert any("moved by hand are as recorded" in text for text in texts(again, "info"))


def test_an_analyser_cannot_give_a_caution_that_would_be_dropped():
    with pytest.raises(ValueError, match="use another kind"):
        StepResult().caution("unsettled", "A doubt of its own")
