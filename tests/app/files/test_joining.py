from datetime import datetime

import pytest

from heatbench.app.errors import InputError
from heatbench.app.files import guess_roles, read_logs

DAY = "2024-03-21 "


@pytest.fixture
def join(write):
    """Each file is a column name and its times. The values count the rows of all the files."""

    def join(*files):
        paths, count = [], iter(range(100))
        for letter, (name, *times) in zip("abc", files, strict=False):
            rows = "".join(f"{time},{next(count)}\n" for time in times)
            paths.append(write(f"Time,{name}\n{rows}", f"{letter}.csv"))
        return read_logs(paths)

    return join


def test_pieces_are_joined_in_the_order_of_time(join):
    (log,) = join(
        ["T1", DAY + "12:00:05", DAY + "12:00:06"], ["T1", DAY + "12:00:00", DAY + "12:00:01"]
    )
    assert (list(log.time_s), list(log.columns[0].values)) == ([0, 1, 5, 6], [2, 3, 0, 1])
    assert log.start == datetime(2024, 3, 21, 12)


def test_rows_in_two_pieces_are_kept_once(write):
    (log,) = read_logs([write("t,T1\n0,5\n1,6\n2,7\n"), write("t,T1\n1,6\n2,7\n3,8\n", "b.csv")])
    assert list(log.columns[0].values) == [5, 6, 7, 8]


def test_instruments_stay_apart_and_keep_their_roles(join):
    a, b = join(
        ["Te (K)", DAY + "12:00:01", DAY + "12:00:03"],
        ["Te (K)", DAY + "12:00:00", DAY + "12:00:02"],
    )
    assert (list(a.time_s), list(b.time_s)) == ([1, 3], [0, 2])
    assert guess_roles([*a.columns, *b.columns]).evaporator == ("Te (K) @a", "Te (K) @b")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (["23:59:58", "23:59:59"], ["00:00:00", "00:00:01"]),
        ([DAY + "23:59:58", DAY + "23:59:59"], ["00:00:00", "00:00:01"]),
        (
            ["04/03/2024 23:59:58", "04/03/2024 23:59:59"],
            ["04/04/2024 00:00:00", "04/04/2024 00:00:01"],
        ),
        ([DAY + "12:00:00Z", DAY + "12:00:01Z"], [DAY + "13:00:02+01:00", DAY + "13:00:03+01:00"]),
        (["10", "11"], ["12", "13"]),
    ],
)
def test_clocks_are_brought_together(join, first, second):
    (log,) = join(["T1", *first], ["T1", *second])
    assert list(log.time_s) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (["T1", 0, 1], ["Q", DAY + "12:00:00", DAY + "12:00:01"], "only elapsed time"),
        (["T1", 0, 1, 2], ["T1", 0, 1], "overlap"),
        (
            ["T1", DAY + "10:00", DAY + "10:01"],
            ["Q", DAY + "12:00", DAY + "12:01"],
            "no time in common",
        ),
        (["T1", "04/03/2024 10:00"], ["T1", "04/05/2024 10:00"], "--date-order"),
    ],
)
def test_what_has_no_common_axis_is_refused(join, first, second, cause):
    with pytest.raises(InputError, match=cause):
        join(first, second)


def test_a_file_given_twice(write):
    with pytest.raises(InputError, match="twice"):
        read_logs([write("t,T1\n0,1\n1,2\n")] * 2)
