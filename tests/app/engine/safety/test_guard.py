"""The engine as a process, through the real drivers, on emulated instruments.

How quickly the heater goes off is measured in benchmarks/bench_safety.py.
"""

import os
import signal
import sys
from threading import Event

import pytest

from heatbench.app.engine import engine
from heatbench.app.engine.prepare import prepare
from heatbench.app.engine.safety import supervisor
from heatbench.app.errors import InputError
from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import shipped
from support.emulated import emulated
from support.engines import HEAT, heating
from support.runs import COMMAND, plan_job, running, texts, wait_for

pytestmark = pytest.mark.skipif(os.name == "nt", reason="it needs POSIX signals")
QUICK = (
    shipped("rig")["php"]
    .read_text(encoding="utf-8")
    .replace("high = 105", 'high = 105\nstale = "2 s"')
    .replace("[steady]", '[safety]\nrecord_after_trip = "0 s"\nlink_timeout = "1 s"\n\n[steady]')
)


@pytest.fixture
def bench(tmp_path):
    with emulated(tmp_path / "bench", QUICK) as bench:
        yield bench


def assert_safe(bench):
    assert bench.ask("heater", ":OUTP:STAT?") == "0"
    assert bench["peltier"].target_c() == 20


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [
        ("SIGSTOP", "interrupted", "The engine hung, and the guard ended it"),
        ("SIGTERM", "stopped", "Stopped by SIGTERM"),
        ("SIGINT", "stopped", "Stopped by SIGINT"),
    ],
)
def test_a_signal_to_a_heating_engine_ends_safe_and_the_run_opens(
    tmp_path, bench, name, status, cause
):
    with heating(bench, tmp_path / "run") as run:
        run.process.send_signal(getattr(signal, name))
        wait_for(lambda: run.said("safe"))
        run.process.wait(60)
    assert_safe(bench)
    summary = RunReader(run.folder).summary()
    assert (summary["status"], texts(summary, "end"), summary["simulated"]) == (
        status,
        [cause],
        True,
    )


def test_a_killed_run_keeps_what_it_showed_as_saved_each_time_it_is_resumed(tmp_path, bench):
    folder, words = tmp_path / "run", ()
    for kills, more in enumerate((1, 400), start=1):
        with heating(bench, folder, *words) as run:
            wanted = run.status()["saved_samples"] + more
            shown = wait_for(lambda n=wanted: (s := run.status()["saved_samples"]) >= n and s)
            run.process.kill()
            wait_for(lambda n=kills: len(run.said("safe")) == n)
        assert_safe(bench)
        summary = RunReader(folder).summary()
        assert (summary["status"], summary["samples"] >= shown) == ("interrupted", True)
        words = ("resume", folder, "--yes")
    assert texts(summary, "end") == ["The engine died"] * 2
    assert "thermocouples" in [gap["source"] for gap in summary["gap_list"]]


def test_a_dead_guard_is_replaced_and_keeps_trying_a_supply_that_does_not_answer(tmp_path, bench):
    with heating(bench, tmp_path / "run") as run:
        (first,) = run.guards.values()
        first.kill()
        wait_for(lambda: run.status().get("guard_pid") not in (None, first.pid))
        assert "guard process has died" in wait_for(lambda: run.said("warning"))[-1]
        run.process.send_signal(signal.SIGSTOP)
        bench.down("heater")
        assert "switch off by hand: power" in wait_for(lambda: run.said("unsafe"))[0]
        assert (bench["heater"].output_on, bench["peltier"].target_c()) == (True, 20)
        bench.up("heater")
        wait_for(lambda: run.said("safe"))
    assert_safe(bench)


def test_a_disk_that_takes_no_more_ends_safe_and_says_why(tmp_path, bench):
    limited = (
        "import resource, runpy; resource.setrlimit(resource.RLIMIT_FSIZE, (250_000,) * 2);"
        f"runpy.run_module({COMMAND[-1]!r}, run_name='__main__')"
    )
    with heating(bench, tmp_path / "run", command=[sys.executable, "-P", "-c", limited]) as run:
        assert run.process.wait(120) == 1
    assert_safe(bench)
    summary = RunReader(run.folder).summary()
    assert (summary["status"], summary["samples"] > 0) == ("interrupted", True)
    assert texts(summary, "end")[0].startswith("Recording failed: disk")


def test_each_lost_device_and_a_sleep_trip_by_name_and_nothing_comes_back_on(tmp_path, bench):
    job = plan_job(tmp_path, bench.rig, HEAT, simulate=False, speed=None, unattended=False)
    with running(job) as run:
        for device in ("thermocouples", "heater", "peltier"):
            wait_for(lambda: bench["heater"].output_on)
            bench.down(device)
            assert f"Lost the link to {device}" in run.until(lambda status: status["trip"])["trip"]
            if device == "heater":
                run.until(lambda status: status["unsafe"])
            else:
                wait_for(lambda: not bench["heater"].output_on)
            bench.up(device)
            run.until(lambda status: not (status["warnings"] or status["unsafe"]))
            wait_for(lambda: run.engine.request("acknowledge", {}).exception(30) is None)
            assert_safe(bench)
            run.send("start")
        wait_for(lambda: bench["heater"].output_on)
        run.engine._clock._origin -= 600  # as when the computer has slept
        assert "asleep or frozen for 600 s" in run.until(lambda status: status["trip"])["trip"]
        wait_for(lambda: not bench["heater"].output_on)
        second = plan_job(tmp_path / "second", bench.rig, HEAT, simulate=False, speed=None)
        with pytest.raises(InputError, match="is in use by the run"), running(second):
            pass
        assert not (tmp_path / "second" / "run").exists()
    assert texts(run.summary(), "safe")[-1] == "Outputs are safe"


def test_a_hung_driver_ends_the_run_and_the_guard_takes_over(tmp_path, bench, monkeypatch):
    monkeypatch.setattr(supervisor, "_HUNG_TICKS", 2)
    monkeypatch.setattr(engine, "_DEVICE_TIMEOUT_S", 2.0)
    job, release = plan_job(tmp_path, bench.rig, HEAT, simulate=False, speed=None), Event()
    with running(job) as run:
        wait_for(lambda: bench["heater"].output_on)
        supply = run.engine._bench.readers["heater"]
        read = supply.read
        supply.read = lambda: release.wait(120) and read()
        try:
            assert "heater has hung. NOT CONFIRMED SAFE" in run.ending.result(60).text
            wait_for(lambda: texts(RunReader(run.folder).summary(), "safe"))
            assert_safe(bench)
        finally:
            release.set()
            wait_for(lambda: not run.engine._workers["heater"].alive)


def test_instruments_cannot_be_sped_up(tmp_path, bench):
    with pytest.raises(InputError, match="instruments run in real time"):
        prepare(plan_job(tmp_path, bench.rig, HEAT, simulate=False, speed=10.0))
