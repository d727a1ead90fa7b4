"""The disk, notifications, and resuming."""

import json
import math
import shutil
import sqlite3
import threading
from collections import namedtuple
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from heatbench.app.engine.job import ResumeJob
from heatbench.app.engine.prepare import prepare
from heatbench.app.engine.safety import notify
from heatbench.app.errors import InputError
from heatbench.app.record.recorder import Recorder
from heatbench.app.results.events import Event
from heatbench.drivers.timing import no_readings
from support.benches import RIG, command, fixed_plan, play
from support.mock_bench import on_tcp, plan_text
from support.runs import finish, plan_job, running, texts, wait_for

Usage = namedtuple("Usage", "free")
CAPTURES = """
[defaults]
wait = "fixed"
dwell = "0 s"
average = "6 s"
captures = 1
capture_length = "5 s"

[[steps]]
sweep = { power = [10, 20, 30] }
"""


def test_a_plan_that_cannot_fit_the_disk_is_refused_before_anything_is_written(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: Usage(300e6))
    with pytest.raises(InputError, match=r"has 300 MB free\. This plan needs at least \d+ MB"):
        prepare(plan_job(tmp_path, "php", "php-bottom-20"))
    assert not (tmp_path / "run").exists()


def test_as_the_disk_runs_low_infrared_stops_first_and_then_the_run(tmp_path, monkeypatch):
    free = [1e12]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: Usage(free[0]))

    def leave(count):
        def act(engine, _):
            free[0] = count
            wait_for(lambda: engine._recorder.free_bytes == count)

        return act

    run = play(tmp_path, "php", CAPTURES, {7: leave(900e6), 15: leave(90e6)})
    assert "Infrared recording has stopped" in run.events("warning")[0][1]
    assert [step for step, *_ in run.run.captures()] == [1]
    assert run.steps[1]["mode"]
    assert run.ending.text == "The disk is nearly full: 90 MB left"
    assert [c[2] for c in run.commands() if c[1] == "heater"][-1] == "make_safe"


@pytest.mark.parametrize(("failures", "status"), [(2, "completed"), (math.inf, "interrupted")])
def test_a_failed_write_is_tried_again_and_a_dead_disk_ends_the_run_with_its_cause(
    tmp_path, monkeypatch, failures, status
):
    commit, failed = Recorder._commit, []

    def unreliable(self, items):
        if self.saved_samples and len(failed) < failures:
            failed.append(True)
            raise sqlite3.OperationalError("disk I/O error")
        commit(self, items)

    monkeypatch.setattr(Recorder, "_commit", unreliable)
    dwell_s = 20 if status == "completed" else 3600
    with running(plan_job(tmp_path, RIG, fixed_plan(30, dwell_s=dwell_s), speed=20.0)) as run:
        summary = run.summary()
    assert (summary["status"], texts(summary, "safe")) == (status, ["Outputs are safe"])
    if status == "completed":
        assert summary["samples"] == 32 * (2 * 3 + 2 * 2 + 1)
    else:
        assert texts(summary, "end") == ["Recording failed: disk I/O error"]


class Inbox(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if "stuck" in self.path:
            self.server.release.wait(60)
        else:
            self.server.messages.append(message)
        self.send_response(500 if "stuck" in self.path else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def inbox(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Inbox) as server:
        server.messages, server.release = [], threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.release.set()
        server.shutdown()


def test_notifications_arrive_past_a_stuck_one_and_their_secrets_stay_out_of_the_run(
    tmp_path, inbox
):
    address = f"json://me:hunter2@127.0.0.1:{inbox.server_port}"
    (tmp_path / "who.txt").write_text(f"# us\n{address}/stuck\n{address}/good\n", encoding="utf-8")
    rig = RIG.replace("105", "25") + '[safety]\nnotify_file = "who.txt"\n'
    plan = fixed_plan(100, dwell_s=100, extra='prompt = "Close the door"')

    def all_heard_while_one_is_stuck(*_):
        wait_for(lambda: len(inbox.messages) == 2)
        inbox.release.set()

    run = play(tmp_path, rig, plan, {30: all_heard_while_one_is_stuck})
    assert [message["title"].split(": ")[1] for message in inbox.messages] == [
        "the operator is needed",
        "TRIPPED",
        "the run has ended",
    ]
    assert "(SIMULATED)" in inbox.messages[0]["title"]
    assert "above its limit of 25 °C" in inbox.messages[1]["message"]
    assert not [p for p in run.folder.rglob("*") if p.is_file() and b"hunter2" in p.read_bytes()]


def test_a_bad_notification_address_is_placed_but_not_quoted(tmp_path):
    (tmp_path / "who.txt").write_text("\nnonsense://hunter2\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"who\.txt, line 2: this is not an address") as caught:
        prepare(plan_job(tmp_path, RIG + '[safety]\nnotify_file = "who.txt"\n', fixed_plan(30)))
    assert "hunter2" not in str(caught.value)


def test_resume_goes_on_in_the_same_run_and_settles_the_broken_step_afresh(tmp_path):
    before = play(tmp_path, plan=fixed_plan(30, 40, 50), script={45: command("stop")})
    kept = before.channel("Te1")
    job = ResumeJob(str(before.folder), math.inf, wait_for_start=False, unattended=True)
    run = play(tmp_path, job=job)
    assert run.summary["status"] == "completed"
    assert [(s["number"], s["plan_step"], s["ended_by"]) for s in run.steps] == [
        (1, 1, "plan"),
        (2, 2, "stop"),
        (3, 2, "plan"),
        (4, 3, "plan"),
    ]
    assert run.steps[2]["end_s"] - run.steps[2]["start_s"] == 30
    assert np.array_equal(run.channel("Te1")[: len(kept)], kept)
    assert run.summary["samples"] > 2 * before.summary["samples"]
    assert "daq" in [gap["source"] for gap in run.summary["gap_list"]]
    with pytest.raises(InputError, match="no step left"):
        prepare(job)


class Flaky(Inbox):
    """It fails for as long as the server is not released."""

    def do_POST(self):
        self.path = "/good" if self.server.release.is_set() else "/down"
        if self.path == "/good":
            return super().do_POST()
        self.rfile.read(int(self.headers["Content-Length"]))
        self.server.refused += 1
        self.send_response(503)
        return self.end_headers()


def test_an_alarm_is_sent_again_until_it_is_delivered_and_a_prompt_is_not(inbox, monkeypatch):
    monkeypatch.setattr(notify, "_RETRY_S", (0.05, 0.05))
    inbox.RequestHandlerClass, inbox.refused = Flaky, 0
    warnings = []
    notifier = notify.Notifier([f"json://127.0.0.1:{inbox.server_port}"], "rig", warnings.append)
    notifier.hear(Event(5.0, "prompt", "Close the door"))
    notifier.hear(Event(65.0, "trip", "Too hot"))
    wait_for(lambda: inbox.refused > 3)
    inbox.release.set()
    wait_for(lambda: not notifier.undelivered)
    notifier.close()
    assert [message["message"] for message in inbox.messages] == [
        "Too hot (at 0:01:05 of the run; it could not be sent then)"
    ]
    assert len(warnings) == 2


def test_the_guard_delivers_the_alarms_that_the_run_could_not(tmp_path, inbox, monkeypatch):
    inbox.RequestHandlerClass, inbox.refused = Flaky, 0
    monkeypatch.setenv("HEATBENCH_NOTIFY", f"json://127.0.0.1:{inbox.server_port}")
    with on_tcp(extra='[safety]\nrecord_after_trip = "0 s"\n') as bench:
        bench.change(block_c=99.0)
        summary = finish(plan_job(tmp_path, bench.rig, plan_text(45), simulate=False, speed=None))
    assert (summary["status"], inbox.messages) == ("tripped", [])
    inbox.release.set()
    wait_for(lambda: any("TRIPPED" in message["title"] for message in inbox.messages))


def test_a_pause_that_a_buffer_covers_leaves_no_gap(tmp_path):
    def pause(bench):
        daq, read = bench.readers["daq"], bench.readers["daq"].read
        daq.read = lambda: no_readings(3) if 10 < bench.clock.now() < 17 else read()
        return bench

    run = play(tmp_path, change=pause)
    assert (run.summary["gaps"], run.events("gap"), run.summary["status"]) == (0, [], "completed")
    assert len(run.channel("Te1", 10, 17)) == 14
