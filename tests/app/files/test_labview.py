from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from heatbench.app.errors import InputError
from heatbench.app.files import ReadOptions, read_log, read_logs

ROWS = [[0, 20.5], [1, 21.5]]
NOON = np.datetime64("2024-03-21T12:00:00")


@pytest.mark.parametrize(
    ("clock", "rows", "time_s"),
    [
        ("12:00:10.25", ROWS, [0, 1, 10, 11]),
        ("12:00:00.30", ROWS, [0, 1, 2, 3]),
        ("12:00:10.25", [[7, 20.5], [8, 21.5]], [0, 1, 7, 8]),
    ],
    ids=["by its header", "straight on", "by its own times"],
)
def test_a_later_segment_is_placed(read, lvm, clock, rows, time_s):
    log = read(lvm([(["T1"], "12:00:00.25", ROWS), (["T1"], clock, rows)]))
    assert list(log.time_s) == time_s
    assert log.start == datetime(2024, 3, 21, 12, 0, 0, 250000)
    assert [(c.name, c.unit, list(c.values)) for c in log.columns] == [
        ("T1", "°C", [20.5, 21.5] * 2)
    ]


def test_a_header_for_every_row(read, lvm):
    log = read(lvm([(["T1"], f"12:00:{3 * n:02}", [["", 20 + n]]) for n in range(5)], "No"))
    assert list(log.time_s) == [0, 3, 6, 9, 12]


def test_rows_without_times_follow_delta_x_or_the_option(read, lvm):
    text = lvm([(["T1"], "12:00:00", [["", 20.5, "a note"], ["", "NaN"], ["", 22.5]])], "No")
    log = read(text)
    assert (list(log.time_s), list(log.columns[0].values)) == ([0, 1], [20.5, 22.5])
    assert "--interval" in log.warnings[-1]
    assert list(read(text, interval_s=2).time_s) == [0, 4]


def test_channels_with_times_of_their_own(write, lvm):
    rows = [[0, 20, 0, 30], [1, 21, 2, 31], [2, 22, "", ""]]
    fast, slow = read_logs([write(lvm([(["A", "X_Value", "B"], "12:00:00", rows)], "Multi"))])
    assert (list(fast.time_s), list(fast.columns[0].values)) == ([0, 1, 2], [20, 21, 22])
    assert (list(slow.time_s), list(slow.columns[0].values)) == ([0, 2], [30, 31])


def test_commas_escapes_and_special_blocks(read, lvm):
    text = lvm([(["T\\2C top"], "12:00:00", ROWS)]).replace("\t", ",")
    special = "***Start_Special***\r\n5,6\r\n***End_Special***\r\n"
    (column,) = read(text.replace("1,21.5", special + "1,21.5")).columns
    assert (column.name, list(column.values)) == ("T, top", [20.5, 21.5])


def test_a_cut_lvm_gives_no_wrong_number(read, lvm):
    log = read(lvm([(["T1"], "12:00:00", [[n, "21.125"] for n in range(6)])])[:-4])
    assert set(log.columns[0].values[:5]) == {21.125}
    assert np.isnan(log.columns[0].values[5:]).all()
    assert "ends in the middle" in log.warnings[0]


def test_a_spectrum_is_refused(read, lvm):
    text = lvm([(["T1"], "12:00:00", ROWS)]).replace("X0", "X_Dimension\tFrequency\r\nX0")
    with pytest.raises(InputError, match="along Frequency"):
        read(text)


def test_waveforms_at_two_rates(tdms):
    def wave(step_s, **more):
        return {"wf_increment": step_s, "wf_start_time": NOON, "unit_string": "Deg C"} | more

    path = tdms(
        {"g": {"A": ([1.0, 2, 3], wave(0.5)), "B": ([7.0, 8], wave(2.0, wf_start_offset=1.0))}}
    )
    fast, slow = read_logs([path])
    assert (list(fast.time_s), list(slow.time_s)) == ([0, 0.5, 1], [1, 3])
    assert (fast.start, fast.columns[0].unit) == (datetime(2024, 3, 21, 12, tzinfo=UTC), "°C")


@pytest.mark.parametrize(
    "time",
    [
        (NOON + np.array([0, 60, 180], "m8[s]"), {}),
        ([0.0, 1, 3], {"unit_string": "min"}),
        (["12:00:00", "12:01:00", "12:03:00"], {}),
    ],
)
def test_a_channel_of_times_overrules_the_default_increment(tdms, time):
    log = read_log(tdms({"g": {"Time": time, "T1": ([20.0, 21, 22], {"wf_increment": 1.0})}}))
    assert list(log.time_s) == [0, 60, 180]
    assert [column.name for column in log.columns] == ["T1"]


def test_groups_keep_their_channels_apart(tdms):
    left, right = ({"T1": ([1.0, last], {"wf_increment": 1.0})} for last in (2, 3))
    path = tdms({"left": left, "right": right, "settings": {"gain": ([5], {})}})
    logs = read_logs([path])
    assert [log.columns[0].name for log in logs] == ["T1 @left", "T1 @right"]
    assert '"settings"' in logs[0].warnings[0]
    assert read_log(path, ReadOptions(sheet="right")).columns[0].name == "T1"


@pytest.mark.parametrize("end", [lambda data: data[:-12], lambda data: data + bytes(100)])
def test_a_broken_tdms_gives_its_whole_part(tdms, write, end):
    data = tdms({"g": {"T1": (np.arange(40.0), {"wf_increment": 1.0})}}, segments=4).read_bytes()
    log = read_log(write(end(data), "broken.tdms"))
    assert len(log.time_s) >= 30
    assert_array_equal(log.columns[0].values, log.time_s)
    assert "cut off" in log.warnings[0]


def test_a_tdms_without_times_names_the_option(tdms):
    path = tdms({"g": {"T1": ([1.0, 2], {})}})
    with pytest.raises(InputError, match="--interval"):
        read_log(path)
    assert list(read_log(path, ReadOptions(interval_s=5)).time_s) == [0, 5]
