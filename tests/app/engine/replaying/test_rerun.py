import json
import math
import shutil
import sqlite3
import subprocess
from contextlib import closing, suppress

import pytest

from heatbench.app.engine.job import ResumeJob
from heatbench.app.errors import InputError
from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import Source
from support.calibrations import RIG, write_rig
from support.runs import COMMAND, finish, plan_job, replay, simulate, texts, wait_for

PLAN = """\
defaults = { wait = "fixed", dwell = "60 s", average = "40 s" }
steps = [{ sweep.power = [40, 80, 60] }]
"""
CURVE = """\
made = 2026-03-31
curves.hot = { unit = "°C", polynomial = [-2.0, 1.0], uncertainty = 0.05 }
"""
REPRODUCED = (
    "number",
    "start_s",
    "end_s",
    "average_from_s",
    "load_w",
    "resistance_k_per_w",
    "resistance_uncertainty_k_per_w",
    "means",
    "setpoints",
)


def figures(steps, keys=REPRODUCED):
    return [{key: step[key] for key in keys} for step in steps]


def contents(folder):
    """SQLite's -shm file is an index that any reader may rebuild, and the lock holds nothing."""
    files = (path for path in folder.rglob("*") if not path.name.endswith(("-shm", ".lock")))
    return {path.name: path.read_bytes() for path in files if path.is_file()}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    summary = simulate(folder, RIG, PLAN)
    before = contents(folder / "run")
    yield folder / "run", summary["steps"]
    assert contents(folder / "run") == before


def test_a_plain_replay_reproduces_the_results(tmp_path, original):
    run, steps = original
    before = contents(run)
    summary = replay(tmp_path, run)
    assert figures(summary["steps"]) == figures(steps)
    assert summary["simulated"]
    assert contents(run) == before


def test_a_new_calibration_shifts_the_results_and_is_kept(tmp_path, original):
    run, steps = original
    rig = write_rig(tmp_path, a=CURVE)
    for old, new in zip(steps, replay(tmp_path, run, rig=str(rig))["steps"], strict=True):
        wanted = old["resistance_k_per_w"] - 2 / old["load_w"]
        assert new["resistance_k_per_w"] == pytest.approx(wanted, rel=1e-9)
    about = RunReader(tmp_path / "run").about()
    assert (about["origin"]["run"], about["origin"]["rig"]) == (str(run), str(rig))
    assert [each["toml"] for each in about["calibrations"]] == [CURVE]

    (tmp_path / "a.toml").unlink()
    again = replay(tmp_path / "again", tmp_path / "run")["steps"]
    assert figures(again) == figures(RunReader(tmp_path / "run").summary()["steps"])


def test_a_new_window_averages_the_end_of_each_step(tmp_path, original):
    run, _ = original
    time_s, values = next(RunReader(run).readings("device:scanner"))
    for step in replay(tmp_path, run, average_s=15.0)["steps"]:
        last = (time_s > step["end_s"] - 15) & (time_s <= step["end_s"])
        assert step["means"]["hot"] == pytest.approx(values[last, 0].mean())


def test_channels_may_be_dropped_and_reordered(tmp_path, original):
    run, steps = original
    lines = [line for line in RIG.splitlines() if not line.startswith(("meter", "flow"))]
    first = next(n for n, line in enumerate(lines) if line.startswith("hot"))
    lines[first : first + 3] = reversed(lines[first : first + 3])
    text = (
        "\n".join(lines)
        .replace("ai0", "ai7")
        .replace('"reader", rate_hz = 2', '"reader", rate_hz = 90')
    )
    summary = replay(tmp_path, run, rig=str(write_rig(tmp_path, text)))
    assert figures(summary["steps"], REPRODUCED[:7]) == figures(steps, REPRODUCED[:7])
    assert summary["gaps"] == 0
    assert "The new rig leaves out meter" in texts(summary, "info")
    assert any('keeps the readings of input "ai0"' in text for text in texts(summary, "info"))


def test_readings_that_a_wrong_range_rejected_come_back(tmp_path, original):
    narrow = RIG.replace("calibration = [0, 25]", "calibration = [0, 25], range = [0, 1]")
    assert replay(tmp_path, original[0], rig=str(write_rig(tmp_path, narrow)))["gaps"] == 1
    mended = replay(tmp_path / "mended", tmp_path / "run", rig=str(write_rig(tmp_path)))
    assert figures(mended["steps"]) == figures(original[1])


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("cold =", "colder =", 'line 11, channels.colder: .* no readings .* mean "cold"'),
        ("scanner", "daq", 'line 10, channels.hot.device: .* from "scanner"'),
    ],
)
def test_a_rig_that_does_not_fit_gets_one_message(tmp_path, original, old, new, fault):
    with pytest.raises(InputError, match=f"bench.toml, {fault}"):
        replay(tmp_path, original[0], rig=str(write_rig(tmp_path, RIG.replace(old, new))))
    assert not (tmp_path / "run").exists()


def test_a_replay_is_not_written_into_its_origin(original):
    with pytest.raises(InputError, match="inside the run"):
        replay(original[0], original[0])


def set_about(run, **values):
    with closing(sqlite3.connect(run / "run.sqlite")) as database, database:
        for key, value in values.items():
            database.execute("UPDATE about SET value = ? WHERE key = ?", (json.dumps(value), key))


def test_real_readings_refuse_a_simulated_calibration(tmp_path, original):
    real = shutil.copytree(original[0], tmp_path / "real")
    set_about(real, simulated=False)
    rig = write_rig(tmp_path, a="simulated = true\n" + CURVE)
    with pytest.raises(InputError, match="made in a simulation"):
        replay(tmp_path, real, rig=str(rig))


def test_stored_frames_go_through_the_new_wall(tmp_path):
    plan = """\
    defaults = { wait = "fixed", dwell = "60 s", average = "10 s" }
    steps = [{ set = { power = 150, condenser = 20 }, captures = 1, capture_length = "8 s" }]
    """
    keys = ("mode", "q80_w_per_m2", "cv_mean_percent")
    (old,) = simulate(tmp_path, "php", plan)["steps"]
    assert figures(replay(tmp_path / "same", tmp_path / "run")["steps"], keys) == figures(
        [old], keys
    )
    # Every term of the flux doubles with these three.
    text = Source.find("rig", "php").text.replace("= 2700", "= 5400").replace("= 201", "= 402")
    rig = write_rig(tmp_path, text.replace("k_per_w = 0.1", "k_per_w = 0.05"))
    (new,) = replay(tmp_path / "new", tmp_path / "run", rig=str(rig))["steps"]
    assert new["q80_w_per_m2"] == pytest.approx(2 * old["q80_w_per_m2"], rel=0.01)


def test_a_killed_run_and_the_same_run_resumed_days_later(tmp_path):
    long_second = '{ set.power = 40 }, { set.power = 80, dwell = "8 min" }'
    job = plan_job(tmp_path, RIG, PLAN.replace("{ sweep.power = [40, 80, 60] }", long_second))
    run, words = tmp_path / "run", ["run", job.rig, job.plan, "--simulate", "--headless"]

    def in_second_step():
        with suppress(InputError):
            return RunReader(run).duration_s() > 115

    command = [*COMMAND, *words, "--speed", "60", "--out", job.out]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            wait_for(in_second_step)
        finally:
            process.kill()
    before, done = contents(run), RunReader(run).summary()["steps"]
    *finished, unfinished = replay(tmp_path / "killed", run)["steps"]
    assert figures(finished) == figures(done)
    assert unfinished["end_s"] == RunReader(run).duration_s()
    assert contents(run) == before

    # A simulation resumes after its last event, so a late one stands for three days' pause.
    with closing(sqlite3.connect(run / "run.sqlite")) as database, database:
        database.execute("INSERT INTO events VALUES (NULL, 259200, 'info', 'Much later')")
    resumed = finish(ResumeJob(job.out, math.inf, wait_for_start=False, unattended=True))["steps"]
    replayed = replay(tmp_path / "resumed", run)["steps"]
    assert figures([replayed.pop(len(done))]) == figures([unfinished])
    assert figures(replayed) == figures(resumed)
    ((start_s, end_s),) = RunReader(tmp_path / "resumed" / "run").about()["silences"]
    assert end_s - start_s > 258_000
