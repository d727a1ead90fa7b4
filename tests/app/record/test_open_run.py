import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from heatbench import open_run
from heatbench.app.errors import InputError
from heatbench.app.export.joined import JoinedReadings
from heatbench.app.record.contents import Readings, RunSnapshot
from heatbench.app.record.layout import Status
from support.made_runs import AWKWARD, FORMULA, FRAMES, NOTES, RIG, begin_run, empty_run, made_run


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return made_run(tmp_path_factory.mktemp("made") / "run")


def test_a_channel_opens_as_arrays_at_its_own_times(folder):
    run = open_run(str(folder))
    time_s, values, quality, raw = run.arrays(AWKWARD)
    assert_array_equal(time_s, [0, 1.25, 2.5])
    assert_array_equal(values, [11, 21, np.nan])
    assert_array_equal(quality, [0, 0, 2])
    assert_array_equal(raw, [1, 2, 11])
    assert (run.status, run.simulated, run.units[FORMULA]) == ("completed", True, "°C")


def test_chosen_channels_open_as_a_dataframe(folder):
    frame = open_run(folder).dataframe([AWKWARD], raw=True)
    assert list(frame)[:4] == ["time_s", "time_utc", AWKWARD, f"{AWKWARD} raw"]
    assert_array_equal(frame[AWKWARD], [11, 21, np.nan])
    assert frame["time_utc"][1] == pd.Timestamp("2030-01-02 03:04:06.5Z")
    assert (frame.attrs["units"], frame.attrs["simulated"]) == ({AWKWARD: "$<b>^$"}, True)


def test_steps_events_and_frames_open_too(folder):
    run = open_run(folder)
    assert_array_equal(run.steps()["resistance_k_per_w"], [1 / 3, np.nan])
    assert list(run.events()["text"]) == NOTES
    time_s, celsius = run.infrared(0)
    assert_array_equal(time_s, FRAMES.time_s)
    assert_allclose(celsius.ravel(), 20 + np.arange(24) / 100, atol=1e-5)
    assert_array_equal(run.infrared(-1)[0], [1.5, 2.0])


def test_an_empty_run_gives_empty_tables(tmp_path):
    run = open_run(empty_run(tmp_path / "run"))
    assert run.status == "interrupted"
    assert len(run.dataframe()) == len(run.steps()) == len(run.arrays(FORMULA).values) == 0


def test_what_is_not_there_is_named(folder, tmp_path):
    with pytest.raises(InputError, match="not a run"):
        open_run(tmp_path)
    with pytest.raises(InputError, match='no channel "T9"'):
        open_run(folder).arrays("T9")
    with pytest.raises(InputError, match="no capture 2; it has 2"):
        open_run(folder).infrared(2)


def test_a_rig_from_a_later_release_is_refused_in_words(tmp_path):
    recorder, _ = begin_run(tmp_path / "run")
    recorder.about("rig", RIG | {"from_the_future": 1})
    recorder.close(Status.COMPLETED)
    with pytest.raises(InputError, match=r"cannot read this run's rig.*update"):
        open_run(tmp_path / "run")


def test_the_package_imports_nothing_heavy():
    script = "import sys, heatbench.app.record; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True) == "False\n"


_times = st.lists(st.integers(0, 8), max_size=12).map(sorted)


@given(_times, _times, st.integers(1, 5), st.integers(1, 5))
def test_the_join_is_the_same_wherever_the_pieces_are_cut(folder, fast, slow, fast_cut, slow_cut):
    given_streams = {"fast": (fast, fast_cut), "slow/1": (slow, slow_cut)}

    def pieces(stream):
        times, cut = given_streams[stream.source]
        values = np.repeat(np.arange(len(times), dtype=float), 2).reshape(-1, 2)
        whole = (np.array(times, float), values, np.zeros(values.shape, np.uint8), values)
        for first in range(0, len(times), cut):
            yield Readings(*(each[first : first + cut] for each in whole))

    run = RunSnapshot(folder)
    run.pieces = pieces
    rows = [row for batch in JoinedReadings(run, None, raw=False) for row in batch.to_pylist()]
    assert [row["time_s"] for row in rows] == sorted((Counter(fast) | Counter(slow)).elements())
    for name, times in ((FORMULA, fast), (AWKWARD, slow)):
        found = [(row[name], row["time_s"]) for row in rows if row[name] is not None]
        assert found == list(enumerate(times))
