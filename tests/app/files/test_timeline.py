import re
from datetime import UTC, datetime

import pytest

from heatbench.app.errors import InputError

DAY = 86400


def log_of(header, times):
    return f"{header};T1\n" + "".join(f"{time};{n}\n" for n, time in enumerate(times.split("|")))


@pytest.mark.parametrize(
    ("header", "times", "expected_s"),
    [
        ("Time (min)", "1|1.5|3", [0, 30, 120]),
        ("t [h]", "0|0,5|2", [0, 1800, 7200]),
        ("millis", "1000|1500|3000", [0, 0.5, 2]),
        ("ElapsedMinutes", "0|1|2", [0, 60, 120]),
        ("Zeit in s", "0|1|1|900", [0, 1, 1, 900]),
        ("Time;Min", "0;20|1;21|2;22", [0, 1, 2]),
        ("Time", "45000.00|45000.01|45000.02", [0, 0.01, 0.02]),
        ("Time", "0.5|0.500115741|0.500231481", [0, 10, 20]),
        ("Time", "23:59:58|23:59:59,5|00:00:01", [0, 1.5, 3]),
        ("Time", "11:59:59 PM|12:00:00 AM|1:00:00 AM", [0, 1, 3601]),
        ("Time", "12:59:59|01:00:00|01:00:01", [0, 1, 2]),
        ("Time", "23:59:59|24:00:00|100:00:00", [0, 1, 76 * 3600 + 1]),
        ("Time", "23:59:59|1 day, 0:00:00", [0, 1]),
        ("Time", "59:59.5|00:00.0|00:00.5", [0, 0.5, 1]),
        ("Time", "59:58|59:59|1:00:00", [0, 1, 2]),
        ("Time (hhmmss)", "125959|130000", [0, 1]),
        ("Time", "59m 59s|1h 0m 1s", [0, 2]),
        ("Time", "14:05|14:06", [0, 60]),
        ("Time (mm:ss)", "14:05|14:06", [0, 1]),
        ("Time", "18:00:00|18:00:01|09:00:00|09:00:01", [0, 1, 54000, 54001]),
        ("Time;ms", "12:00:00;0|12:00:00;500|12:00:01;0", [0, 0.5, 1]),
        ("Time;Elapsed (s)", "12:00:00;0|12:00:00;0.5|12:00:01;1|12:00:01;1.5", [0, 0.5, 1, 1.5]),
        ("Time;Elapsed (s)", "00:00;0|00:01;1|00:02;2", [0, 1, 2]),
        ("Time", "2024-10-27T02:59:59+02:00|2024-10-27T02:00:00+01:00", [0, 1]),
        ("Time", "2024-10-27 02:59:58|2024-10-27 02:59:59|2024-10-27 02:00:00", [0, 1, 2]),
        ("Time", "03/04/2024 23:59:59|04/04/2024 00:00:00", [0, 1]),
        ("Time", "03/04/2024 23:59:59|03/05/2024 00:00:00", [0, 1]),
        ("Time", "23/02/07 23:59:59|23/02/08 00:00:00", [0, 1]),
        ("Time", "31/03/2024 10:00|04/01/2024 10:00|04/02/2024 10:00", [0, DAY, 2 * DAY]),
        ("Time", "04/12/2024 23:59:59|13/04/2024 00:00:00", [0, 1]),
        ("Time", "2024-12-04T23:59:59|13/04/2024 00:00:00", [0, 1]),
        ("Time", "31/03/2024 23:59|04/04/2024 23:59|04/05/2024 00:00", [0, 4 * DAY, 4 * DAY + 60]),
        ("Date;Time", "2024-03-21;23:59:58|;23:59:59|2024-03-22;00:00:00", [0, 1, 2]),
        ("Date", "2024-03-21|2024-03-22", [0, DAY]),
        ("Time (s)", "0|1|2|3|0|1", [0, 1, 2, 3, 4, 5]),
    ],
)
def test_elapsed_time(read, header, times, expected_s):
    log = read(log_of(header, times))
    assert log.time_s == pytest.approx(expected_s, abs=1e-6)
    assert list(log.columns[-1].values) == list(range(len(expected_s)))


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("Time", "21.03.2024 18:40:{}"),
        ("Time", "21.3.24 18.40.{}"),
        ("Time", "3/21/24 6:40:{} PM"),
        ("Time", "21-Mar-2024 18:40:{}.000"),
        ("Time", "March 21st, 2024 6:40:{} p.m."),
        ("Time", "Thu Mar 21 18:40:{} 2024"),
        ("Time", "2024年3月21日 18:40:{}"),
        ("Time", "2024/3/21 下午 6:40:{}"),
        ("Time", "20240321_1840{}"),
        ("Timestamp", "202403211840{}"),
        ("Time;Date", "18:40:{};21/03/2024"),
        ("Date;Time", "20240321;18:40:{}"),
        ("Date;Time", "45372;18:40:{}"),
        ("Date;Time;Half", "3/21/2024;6:40:{};PM"),
        ("Year;Month;Day;Hour;Minute;Second", "2024;3;21;18;40;{}"),
    ],
)
def test_dates(read, header, pattern):
    log = read(log_of(header, "|".join(map(pattern.format, (51, 53)))))
    assert (log.start, list(log.time_s)) == (datetime(2024, 3, 21, 18, 40, 51), [0, 2])
    assert [column.name for column in log.columns] == ["T1"]


@pytest.mark.parametrize(
    ("times", "zone"),
    [
        ("1711022400|1711022410", UTC),
        ("1711022400000|1711022410000", UTC),
        ("45372.5|45372.50011574074", None),
    ],
)
def test_unix_time_and_spreadsheet_days(read, times, zone):
    log = read(log_of("Timestamp", times))
    assert (log.start, list(log.time_s)) == (datetime(2024, 3, 21, 12, tzinfo=zone), [0, 10])


@pytest.mark.parametrize(
    ("times", "rows", "warning"),
    [
        ("12:00:03|12:00:02|12:00:01", [2, 1, 0], "newest row"),
        ("12:00:01|12:00:03|12:00:02|12:00:04", [0, 2, 1, 3], "line 4: .*sorted"),
        ("12:00:01|12:00:02|19:00:03|12:00:04|12:00:05", [0, 1, 3, 4], "line 4: .*left out"),
        ("12:00:01|12:0x:02|12:00:03", [0, 2], "line 3: .*left out"),
        ("12:00:01||12:00:03", [0, 2], "line 3: .*left out"),
    ],
)
def test_disorder_is_mended_and_reported(read, times, rows, warning):
    log = read(log_of("Time", times))
    assert list(log.columns[0].values) == rows
    assert re.search(warning, log.warnings[0])


@pytest.mark.parametrize(
    ("header", "times", "cause", "options", "last_s"),
    [
        (
            "Time",
            "04/03/2024 10:00|04/05/2024 10:00",
            "line 2: .*--date-order",
            {"date_order": "mdy"},
            2 * DAY,
        ),
        ("Time", "00:00|00:30", "line 2: .*--time-unit", {"time_unit": "min"}, 30),
        ("x", "0|5", "--time.*--interval", {"time": "X"}, 5),
        ("Time", "7|7|7", "never changes", {"interval_s": 0.5}, 1),
        ("Time", "0|1|2|90|91|40|41", "line 7: .*goes back", {"interval_s": 1}, 6),
    ],
)
def test_what_is_open_is_settled_by_an_option(read, header, times, cause, options, last_s):
    with pytest.raises(InputError, match=cause):
        read(log_of(header, times))
    assert read(log_of(header, times), **options).time_s[-1] == last_s


def test_a_guess_that_moves_only_the_date_is_reported(read):
    text = log_of("Time", "04/03/2024 10:00:00|04/03/2024 10:00:01")
    assert "--date-order" in read(text).warnings[0]
    log = read(text, date_order="mdy")
    assert (log.start, log.warnings) == (datetime(2024, 4, 3, 10), ())


def test_time_columns_that_disagree_are_reported(read):
    log = read(log_of("Time 1 (s);Time 2 (s)", "0;0|1;10|2;20"))
    assert '"Time 2 (s)" disagrees' in log.warnings[0]
