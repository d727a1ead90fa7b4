"""Starting, stopping and resuming as processes, on the mock bench over TCP."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing, contextmanager

import pytest

from heatbench.app.engine.job import ResumeJob
from heatbench.app.engine.prepare import prepare
from heatbench.app.engine.process import Launch
from heatbench.app.engine.remote.client import Client, EngineError
from heatbench.app.engine.safety.dead_run import check_still_off, is_unconfirmed, make_safe
from heatbench.app.engine.safety.ownership import InUseError, owning
from heatbench.app.errors import InputError, RefusedError
from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import Source, load_rig
from support.engines import heating
from support.mock_bench import on_tcp, plan_text, serving
from support.runs import COMMAND, file_of, heatbench, plan_job, running, texts, wait_for
from support.stepped import stepped
from support.windows import click, window_on

posix_only = pytest.mark.skipif(os.name == "nt", reason="it needs POSIX signals or links")
REAL = {"simulate": False, "speed": None}
METERED = 'device = "meter"\ninput = "POW?"\nunit = "W"\nrole'


@contextmanager
def heated(folder, bench):
    rig, plan = file_of(folder, "rig.toml", bench.rig), file_of(folder, "plan.toml", plan_text(45))
    words = ("run", rig, plan, "--out", folder / "run")
    with heating(bench, folder / "run", *words, is_on=lambda: bench.watts) as run:
        wait_for(lambda: RunReader(run.folder).commands()[2:])
        yield run


def kill_both(run):
    for guard in run.guards.values():
        guard.suspend()
    run.process.kill()
    run.process.wait()
    for guard in run.guards.values():
        guard.kill()


def test_a_dead_current_reading_does_not_make_a_live_heater_safe(tmp_path, monkeypatch):
    monkeypatch.setattr("heatbench.app.engine.safety.dead_run._TRY_S", 0.0)
    with on_tcp() as bench:
        with heated(tmp_path, bench) as run:
            kill_both(run)
        bench.change(current_share=0.0, panel_v=21.0)
        with pytest.raises(RefusedError, match="it still draws 49 W"):  # by the rig's 9 Ω
            make_safe(RunReader(run.folder), {})


def test_stop_switches_off_a_heater_that_came_on_after_a_tripped_run_ended(tmp_path):
    with on_tcp(extra='[safety]\nrecord_after_trip = "0 s"\n') as bench:
        with running(plan_job(tmp_path, bench.rig, plan_text(45), **REAL)) as run:
            wait_for(lambda: bench.watts)
            bench.change(block_c=99.0)
            assert run.summary()["status"] == "tripped"
        bench.change(output_on=True)
        assert bench.watts
        assert "heaters are off" in heatbench("stop", run.folder).stdout
        assert not bench.watts


def test_stop_does_not_vouch_for_a_dial_that_nothing_measures(tmp_path):
    with stepped(tmp_path, "hand") as run:
        run.wait(2)
    assert check_still_off(RunReader(run.folder), {}).endswith("that this is off: power")


def test_a_dead_run_is_made_safe_by_stop_or_the_window_or_fails_loudly(
    qtbot, tmp_path, monkeypatch
):
    monkeypatch.setattr("heatbench.app.engine.safety.dead_run._TRY_S", 0.0)
    with on_tcp() as bench:
        with heated(tmp_path, bench) as run:
            kill_both(run)
        for name in ("moved", "window"):
            shutil.copytree(run.folder, tmp_path / name)

        bench.change(strangers={"supply"})
        with pytest.raises(RefusedError, match=r"NOT CONFIRMED SAFE.*another instrument"):
            make_safe(RunReader(run.folder), {})
        assert (bench.told_to_strangers, bool(bench.watts)) == ([], True)
        bench.change(strangers=set(), panel_v=20.0)
        done = heatbench("stop", run.folder, "--off-by-hand", status=1)
        assert "switch off by hand: power (it still draws 44 W)" in done.stderr

        bench.change(panel_v=None, output_on=True)
        with serving(bench, "supply") as elsewhere:
            done = heatbench("stop", tmp_path / "moved", "--address", f"supply={elsewhere}")
        assert ("Outputs were made safe" in done.stdout, bench.watts) == (True, 0)
        assert not is_unconfirmed(RunReader(tmp_path / "moved"))

        bench.change(output_on=True)
        with window_on(qtbot, tmp_path / "window") as window:
            qtbot.waitUntil(window.notices.make_safe_button.isVisible)
            assert window.strip.tiles["power"].detail.text == "NOT CONFIRMED OFF"
            click(qtbot, window.notices.make_safe_button)
            qtbot.waitUntil(lambda: "made safe" in window.notices.alert.text(), timeout=60_000)
            assert (bench.watts, window.notices.make_safe_button.isVisible()) == (0, False)


def test_the_guard_calls_nothing_safe_that_still_draws_and_goes_on_until_it_does_not(tmp_path):
    with on_tcp("analog") as bench, heated(tmp_path, bench) as run:
        bench.change(panel_v=bench.volts)
        run.process.kill()
        assert "it still draws 4" in wait_for(lambda: run.said("unsafe"))[0]
        assert (bench.levels_v["1"], run.said("safe")) == (0, [])
        bench.change(down={"controls"}, panel_v=None, levels_v={"1": 5.0, "2": 5.0})
        bench.change(strangers={"controls"}, down=set())
        wait_for(lambda: bench.strangers_asked)
        bench.told_to_strangers.clear()  # a link that was open never broke
        wait_for(lambda n=bench.strangers_asked: bench.strangers_asked > n + 1)
        assert bench.told_to_strangers == []
        bench.change(strangers=set())
        wait_for(lambda: run.said("safe"))
        assert bench.watts == 0


def test_a_hand_set_heater_of_a_dead_run_is_on_until_the_operator_says_otherwise(tmp_path):
    with on_tcp("hand") as bench:
        job = plan_job(tmp_path, bench.rig, plan_text(45), **REAL, unattended=False)
        with running(job) as run:
            run.until(lambda status: status["by_hand"])
        assert "it is set by hand" in run.ending.result().text
        assert "it is set by hand" in heatbench("stop", run.folder, status=1).stderr
        assert "switched off by hand: power" in heatbench("answer", run.folder, "0").stdout
    assert not is_unconfirmed(RunReader(run.folder))


def test_the_operators_word_does_not_count_against_a_hand_set_heaters_meter(tmp_path):
    with on_tcp("hand") as bench:
        rig = bench.rig.replace('device = "dial"\nunit = "W"\nrole', METERED)
        with running(plan_job(tmp_path, rig, plan_text(45), **REAL, unattended=False)) as run:
            run.until(lambda status: status["by_hand"])
            bench.change(dial_w=45.0)
        with pytest.raises(RefusedError, match="it still draws 45 W"):
            make_safe(RunReader(run.folder), {}, off_by_hand=True)
        bench.change(dial_w=0.0)
        assert "by hand: power" in make_safe(RunReader(run.folder), {}, off_by_hand=True)


def test_a_short_reset_costs_nothing_a_copy_controls_nothing_and_a_lost_folder_ends_safe(tmp_path):
    with on_tcp() as bench:
        job = plan_job(tmp_path, bench.rig, plan_text(45), **REAL, wait_for_start=True)
        with running(job) as run:
            run.until(lambda status: status["heaters_off"])
            copy = shutil.copytree(run.folder, tmp_path / "copy", ignore=lambda *_: ["engine.lock"])
            with Client(copy) as client, pytest.raises(EngineError, match="this is a copy"):
                client.ask("start")
            with pytest.raises(InputError, match="this is a copy of the run"):
                prepare(ResumeJob(str(copy)))
            assert run.engine.status().state == "ready"

            run.send("start")
            wait_for(lambda: bench.watts)
            bench.change(down={"supply"})
            run.until(lambda status: status["warnings"])
            bench.change(down=set())
            assert not run.until(lambda status: not status["warnings"])["trip"]
            assert bench.watts

            if os.name != "nt":  # where an open file cannot be deleted
                shutil.rmtree(run.folder)
                assert "folder has been moved or deleted" in run.ending.result(60).text
                assert (bench.watts, run.folder.exists()) == (0, False)


def test_an_engine_whose_starter_has_gone_never_heats(tmp_path):
    with on_tcp() as bench:
        job = plan_job(tmp_path, bench.rig, plan_text(45), **REAL)
        launch = Launch(job, held=True)
        launch.wait_until_ready()
        launch._pipe.close()
        run = RunReader(tmp_path / "run")
        wait_for(lambda: run.status() != "running")
    assert texts(run.summary(), "end") == ["Cancelled during start-up, before any heat"]
    assert bench.powers[1:] == []


@posix_only
def test_ctrl_c_with_the_window_open_cancels_a_run_that_has_not_heated_yet(tmp_path):
    with on_tcp() as bench:
        bench.change(chiller_works=False)
        rig = file_of(tmp_path, "rig.toml", bench.rig)
        plan = file_of(tmp_path, "plan.toml", plan_text(45, chiller=8))
        with subprocess.Popen([*COMMAND, "run", rig, plan, "--out", tmp_path / "run"]) as process:
            wait_for(lambda: bench.chiller_c, 120)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        run = RunReader(tmp_path / "run")
        wait_for(lambda: run.status() != "running")
    assert texts(run.summary(), "end") == ["Cancelled during start-up, before any heat"]


def test_a_lock_holds_whatever_the_accounts_temporary_folder(tmp_path, monkeypatch):
    with on_tcp() as bench:
        rig = load_rig(Source.find("rig", file_of(tmp_path, "rig.toml", bench.rig)))
        with owning(rig, ["supply"], "the run A"):
            monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
            with pytest.raises(InUseError, match="the run A"), owning(rig, ["supply"], "B", 0.0):
                pass


@pytest.fixture
def stopped(tmp_path):
    with stepped(tmp_path) as run:
        run.wait(5)
    return run.folder


def alter(folder, key, change):
    about = RunReader(folder).about()
    change(about[key])
    with closing(sqlite3.connect(folder / "run.sqlite")) as database, database:
        database.execute("UPDATE about SET value = ? WHERE key = ?", (json.dumps(about[key]), key))


@pytest.mark.parametrize(
    ("key", "change", "words"),
    [
        ("rig", lambda rig: rig["limits"].clear(), "outputs.power: a heater needs a temperature"),
        ("rig", lambda rig: rig["devices"]["supply"].update(address=""), "fill in the address"),
        ("steps", lambda steps: steps[0]["setpoints"].update(power=900), "step 1, set.power: 900"),
        ("steps", lambda steps: steps[0].update(settings=3), "step 1, settings"),
    ],
)
def test_resume_checks_the_stored_rig_and_plan(stopped, key, change, words):
    alter(stopped, key, change)
    with pytest.raises(InputError, match=words):
        prepare(ResumeJob(str(stopped)))


@posix_only
@pytest.mark.parametrize("name", ["ballast", "guard.log", "late-events.jsonl", "private"])
@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_resume_writes_through_no_link(stopped, name, link):
    thesis = stopped.parent / "thesis.txt"
    thesis.write_text("precious", encoding="utf-8")
    getattr(stopped / name, link)(thesis)
    with pytest.raises(InputError, match=f"{name}: this is a link"):
        prepare(ResumeJob(str(stopped)))
    assert thesis.read_text(encoding="utf-8") == "precious"


def test_resume_takes_a_corrected_address_and_keeps_it(stopped):
    with pytest.raises(InputError, match=r'no device "suply"\. Did you mean "supply"'):
        prepare(ResumeJob(str(stopped), addresses={"suply": "COM7"}))
    job = ResumeJob(str(stopped), wait_for_start=False, addresses={"supply": "127.0.0.1:4"})
    with stepped(stopped.parent, job=job) as run:
        run.until(lambda: run.bench.watts)
    assert RunReader(stopped).rig().devices["supply"].address == "127.0.0.1:4"
