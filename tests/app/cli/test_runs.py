"""The commands, each in a process of its own, as a user or a script would call them."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from heatbench.app.engine.remote import wire
from heatbench.app.errors import InputError
from heatbench.app.record.reader import RunReader
from support.benches import RIG, fixed_plan
from support.runs import COMMAND, file_of, heatbench, heatbench_json, texts, wait_for
from support.windows import until, window_on

POSIX = pytest.mark.skipif(os.name == "nt", reason="it needs POSIX signals or terminals")
FAST = ("--simulate", "--headless", "--speed", "max")


def files(folder, rig=RIG, plan=None):
    return file_of(folder, "rig.toml", rig), file_of(folder, "plan.toml", plan or fixed_plan(30))


def events_so_far(folder):
    with suppress(InputError):
        return [event.kind for event in RunReader(folder).events()]
    return []


@pytest.mark.xdist_group("tour")
def test_the_demo_visits_the_four_modes_in_order_and_keeps_the_json_contract(tour):
    summary = tour.summary
    assert (summary["status"], summary["gaps"], summary["simulated"]) == ("completed", 0, True)
    assert summary["events"][0].keys() == {"time_s", "kind", "text"}
    steps = summary["steps"]
    assert all(step["start_s"] < step["steady_at_s"] < step["end_s"] for step in steps)
    modes = ["conduction", "start-up", "intermittent", "full-activation"]
    assert list(dict.fromkeys(step["mode"] for step in steps)) == modes
    # Pagliarini 2021, bottom-heated at 20 °C: about 0.25 K/W from 120 W, and circulating.
    last = steps[-1]
    assert (round(last["load_w"]), last["flow"]) == (180, "circulating")
    assert last["resistance_k_per_w"] == pytest.approx(0.25, abs=0.02)
    assert 0 < last["resistance_uncertainty_k_per_w"] < 0.01
    assert heatbench_json("summary", summary["run"]) == summary


def test_a_trip_exits_with_1_and_the_run_is_never_overwritten(tmp_path):
    words = ("run", *files(tmp_path, RIG.replace("105", "23")), *FAST, "--out", tmp_path / "run")
    done = heatbench(*words, status=1)
    assert "Tripped: Te" in done.stderr
    assert "SIMULATED DATA" in done.stdout
    assert "\x1b" not in done.stdout
    assert "never overwrites" in heatbench(*words, status=2).stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("run", "pph", "php-demo", *FAST), 'Did you mean "php"?'),
        (("demo", "--speed", "fast"), '"fast" is not "max" or a number'),
        (("summary", "nowhere", "--json"), "nowhere: this is not a run"),
    ],
)
def test_bad_input_exits_with_2_and_one_line_and_leaves_nothing(tmp_path, words, cause):
    done = heatbench(*words, status=2, cwd=tmp_path)
    assert (done.stdout, done.stderr.count("\n"), cause in done.stderr) == ("", 1, True)
    assert not any(tmp_path.iterdir())


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"],
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pydantic", "PySide6", "matplotlib", "pandas"}


def test_a_run_with_no_window_is_answered_stopped_and_resumed_from_other_terminals(tmp_path):
    folder = tmp_path / "run"
    plan = fixed_plan(30, dwell_s=3000, extra='prompt = "Open the valve"')
    words = ("run", *files(tmp_path, plan=plan), *FAST[:2], "--wait", "--out", folder)
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: "start" in events_so_far(folder))
            heatbench("answer", folder)  # starts the plan that waits
            wait_for(lambda: "prompt" in events_so_far(folder))
            heatbench("answer", folder)
            assert "Stopped by the operator" in heatbench("stop", folder).stdout
            assert process.wait(60) == 0
        finally:
            process.kill()
    refused = heatbench("resume", folder, "--headless", status=2, input="\n")
    assert "Start again at step 1 of 1 (power 30 W, condenser 20 °C)?" in refused.stderr
    summary = heatbench_json("resume", folder, *FAST[1:], input="y\n")
    assert [step["ended_by"] for step in summary["steps"]] == ["stop", "plan"]


@POSIX
def test_a_terminal_shows_progress_and_closing_it_ends_the_run_safely(tmp_path):
    ours, theirs = os.openpty()
    words = ("run", *files(tmp_path, plan=fixed_plan(30, dwell_s=3000)), *FAST[:2])
    with subprocess.Popen(
        [*COMMAND, *words, "--out", tmp_path / "run"],
        stdout=theirs,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "150"},
    ) as process:
        try:
            os.close(theirs)
            shown = b""
            while b"step 1 of 1 \xc2\xb7 power 30 W" not in shown:
                shown += os.read(ours, 4096)
            os.close(ours)
            process.send_signal(signal.SIGHUP)
            process.wait(60)
        finally:
            process.kill()
    summary = RunReader(tmp_path / "run").summary()
    assert (texts(summary, "safe"), texts(summary, "end")) == (
        ["Outputs are safe"],
        ["Stopped by SIGHUP"],
    )


def test_killing_the_window_leaves_no_gap_and_attaching_brings_back_the_history(qtbot, tmp_path):
    folder = tmp_path / "run"
    words = (
        "run",
        *files(tmp_path, plan=fixed_plan(30, dwell_s=9000)),
        "--simulate",
        "--speed",
        "20",
    )
    with subprocess.Popen([*COMMAND, *words, "--out", folder], stderr=subprocess.PIPE) as first:
        try:
            while b"Recording to" not in first.stderr.readline():
                assert first.poll() is None
            wait_for(lambda: "step-start" in events_so_far(folder))
        finally:
            first.kill()
    engine = psutil.Process(json.loads(wire.endpoint_file(folder).read_bytes())["pid"])
    try:
        killed_s = RunReader(folder).duration_s()
        wait_for(lambda: RunReader(folder).duration_s() > killed_s + 10)
        with window_on(qtbot, folder) as window:
            curve = window.panels["Temperatures"].curves["Te1"]
            until(qtbot, lambda: curve.getData()[0][-1] > killed_s + 20)
            time_s = curve.getData()[0]
            assert set(time_s) == {n / 2 for n in range(1, round(2 * time_s[-1]) + 1)}
            window.leave(stop=True)
            until(qtbot, lambda: "end" in events_so_far(folder))
    finally:
        with suppress(psutil.NoSuchProcess):
            engine.terminate()
    assert RunReader(folder).summary()["gaps"] == 0
