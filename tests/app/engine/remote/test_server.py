"""The engine's own loopback socket, as a careless client would use it."""

import json
import os

import pytest
import zmq

from heatbench.app.engine.remote import wire
from heatbench.app.engine.remote.client import Client, EngineError
from support.benches import RIG, fixed_plan
from support.runs import plan_job, running, texts


@pytest.fixture
def run(tmp_path):
    with running(plan_job(tmp_path, RIG, fixed_plan(30, dwell_s=3600), speed=20.0)) as run:
        run.until(lambda status: status["step_start_s"])
        yield run


def send(run, *parts, timeout_s=20):
    """The reply's message, or None if the engine hung up."""
    endpoint = json.loads(wire.endpoint_file(run.folder).read_text(encoding="utf-8"))
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.linger = 0
        socket.connect(wire.address(endpoint["port"]))
        socket.send_multipart([p.replace(b"TOKEN", endpoint["token"].encode()) for p in parts])
        return wire.unpack(socket.recv_multipart())[0] if socket.poll(timeout_s * 1000) else None


def test_what_lacks_the_token_or_is_malformed_or_too_large_is_refused_and_the_run_goes_on(run):
    for request in (
        b'{"command": "stop"}',
        b'{"command": "stop", "token": ""}',
        b'{"command": "stop", "token": "0123"}',
        b'{"command": "stop", "token": null}',
        b'{"command": "poll", "token": "\\u00e9"}',
        b"",
        b"\xff\xfe\x00",
        b"[]",
        b"[" * 60_000,
        b'{"token": "TOKEN"}',
        b'{"token": "TOKEN", "command": ["stop"]}',
        b'{"token": "TOKEN", "command": "explode"}',
        b'{"token": "TOKEN", "command": "poll", "cursors": {"nothing": 1}}',
        b'{"token": "TOKEN", "command": "poll", "cursors": {"device:daq": Infinity}}',
        b'{"token": "TOKEN", "command": "set", "setpoints": {"power": NaN}}',
        b'{"token": "TOKEN", "command": "note", "text": 5}',
        b'{"token": "TOKEN", "command": "enter", "output": [], "value": {}}',
        b'{"token": "TOKEN", "command": "edit", "first": 2, "steps": [null]}',
    ):
        assert "refused" in send(run, request), request
    padded = b'{"token": "TOKEN", "command": "stop", "x": "%s"}' % (b"x" * wire.MAX_REQUEST_BYTES)
    assert send(run, padded, timeout_s=0.5) is None
    time_s = run.engine.status().time_s
    status = run.until(lambda status: status["time_s"] > time_s + 2)
    assert (status["state"], status["setpoints"]["power"]) == ("running", 30)


@pytest.mark.skipif(os.name == "nt", reason="Windows keeps this in an access list")
def test_only_the_owner_can_read_the_token_and_it_goes_with_the_engine(run):
    file = wire.endpoint_file(run.folder)
    assert (file.stat().st_mode & 0o777, file.parent.stat().st_mode & 0o777) == (0o600, 0o700)
    run.send("stop")
    run.summary()
    assert not file.exists()
    with Client(run.folder) as client, pytest.raises(EngineError, match="not listening"):
        client.ask("poll")


def test_a_note_is_kept_as_it_was_typed(run):
    note = "'); DROP TABLE events; -- <b>=1+1</b> µ"
    with Client(run.folder, timeout_s=20) as client:
        client.ask("note", text=note)
        client.ask("stop")
    assert texts(run.summary(), "note") == [note]
