import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays

from heatbench.app.errors import InputError
from heatbench.app.record import layout
from heatbench.app.record.layout import Status, StreamColumn, StreamInfo
from heatbench.app.record.reader import RunReader
from heatbench.app.record.recorder import Recorder
from heatbench.app.record.side_files import add_late_events
from heatbench.app.results.events import Event
from heatbench.drivers.protocols import Block
from support.runs import wait_for

STREAM = StreamInfo(
    "device", "daq", (StreamColumn("T", "°C"), StreamColumn("P", "kPa", (1.0, 10.0))), 1.0
)


@pytest.fixture
def recorder(tmp_path):
    made = Recorder(tmp_path / "run", {}, [STREAM], may_block=True)
    yield made
    if made._thread.is_alive():
        made.close(Status.STOPPED)


@given(arrays(np.uint16, array_shapes(min_dims=3, max_dims=3)))
def test_frames_are_stored_without_loss(counts):
    assert np.array_equal(layout.unpack_pixels(layout.pack_pixels(counts), counts.shape), counts)


def test_what_is_counted_as_saved_can_be_read_while_the_run_goes_on(tmp_path, recorder):
    recorder.block(STREAM, Block.of(np.array([1.0, 2.0]), np.array([[20, 2], [np.nan, 3.0]])))
    wait_for(lambda: recorder.saved_samples == 4)
    run = RunReader(tmp_path / "run")
    ((time_s, values),) = run.readings(STREAM.name)
    assert (run.status(), run.samples(), time_s.tolist()) == (Status.RUNNING, 4, [1, 2])
    np.testing.assert_array_equal(values, [[20, 21], [np.nan, 31]])
    assert next(run.blocks(STREAM.name, skip=1)).values[0, 1] == 3


def test_the_file_reads_as_its_format_page_says_with_no_heatbench_code(tmp_path, recorder):
    recorder.block(STREAM, Block.of(np.array([0.5]), np.array([[20.0, 2.0]])))
    recorder.close(Status.COMPLETED)
    with closing(sqlite3.connect(tmp_path / "run" / "run.sqlite")) as database:
        time_s, raw = database.execute("SELECT time_s, raw FROM blocks").fetchone()
        (described,) = database.execute("SELECT description FROM streams").fetchone()
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
    assert (np.frombuffer(time_s, "<f8")[0], np.frombuffer(raw, "<f8").tolist()) == (0.5, [20, 2])
    assert json.loads(described)["columns"][1]["calibration"] == [1, 10]


def test_the_overview_has_each_32_seconds_extremes_however_the_commits_fell(tmp_path, recorder):
    time_s = np.arange(100.0)
    values = np.column_stack([np.where(time_s == 40, np.nan, time_s), -time_s])
    for rows in (slice(0, 10), slice(10, 70), slice(70, 100)):
        recorder.block(STREAM, Block.of(time_s[rows], values[rows]))
        wait_for(lambda rows=rows: recorder.saved_samples == 2 * rows.stop)
    run = RunReader(tmp_path / "run")
    rows, covered = run.overview(STREAM.name, before_row=99)
    assert covered == 96
    assert rows.tolist() == [
        [a, a + 31, a, 1 - 10 * (a + 31), a + 31, 1 - 10 * a] for a in (0, 32, 64)
    ]
    assert np.concatenate([t for t, _ in run.readings_between(STREAM.name, 63, 66)]).tolist() == [
        64,
        65,
        66,
    ]


def test_a_run_never_overwrites_anything(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match="never overwrites"):
        Recorder(tmp_path, {}, [STREAM], may_block=True)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


def test_late_events_follow_the_stored_ones_even_if_the_last_was_cut_off(tmp_path, recorder):
    recorder.event(Event(1.0, "start", "a"))
    recorder.close(Status.INTERRUPTED)
    add_late_events(tmp_path / "run", [Event(2.0, "end", "b"), Event(3.0, "safe", "c")])
    with (tmp_path / "run" / layout.LATE_EVENTS).open("a", encoding="utf-8") as file:
        file.write('\n{"time_s": 4')
    run = RunReader(tmp_path / "run")
    assert ["".join(e.text for e in run.events(skip)) for skip in range(4)] == [
        "abc",
        "bc",
        "c",
        "",
    ]


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        ("PRAGMA user_version = 2", "update heatbench"),
        ("PRAGMA application_id = 1", "not written by heatbench"),
        ("DROP TABLE streams", "cannot read this run"),
        ("UPDATE streams SET description = '{'", "cannot read this run"),
    ],
)
def test_a_foreign_newer_or_damaged_run_gets_one_message(tmp_path, recorder, sql, cause):
    recorder.close(Status.COMPLETED)
    with closing(sqlite3.connect(tmp_path / "run" / "run.sqlite")) as database, database:
        database.execute(sql)
    with pytest.raises(InputError, match=cause):
        RunReader(tmp_path / "run")
