from datetime import datetime, time, timedelta

import pytest
import xlsxwriter

from heatbench.app.errors import InputError
from heatbench.app.files import ReadOptions, read_log


def table(rows, first=20.125):
    return [["Time (s)", "T1 (K)"], *([n, first + n] for n in range(rows))]


@pytest.mark.parametrize(
    ("times", "time_format"),
    [
        ([datetime(2024, 3, 21, 23, 59, 59) + timedelta(0, n) for n in range(3)], "d/m/yy h:mm"),
        ([time(23, 59, 59), time(0), time(0, 0, 1)], "hh:mm:ss"),
        ([timedelta(0, 86399 + n) for n in range(3)], "[h]:mm:ss"),
    ],
)
def test_times_across_midnight(workbook, times, time_format):
    rows = [["A title"], [], [None, "T1"], [None, "°C"], *([t, 20.5] for t in times)]
    log = read_log(workbook({"Data": rows}, time_format=time_format))
    assert log.time_s == pytest.approx([0, 1, 2])
    assert [(column.name, column.unit) for column in log.columns] == [("T1", "°C")]


def test_numbers_typed_as_text(workbook):
    path = workbook({"Data": [["Time", "x"], [0, 1.125], [1, "2,5"], ["2", "3,125"]]})
    assert list(read_log(path).columns[0].values) == [1.125, 2.5, 3.125]


def test_text_pasted_into_one_column(workbook):
    path = workbook({"Data": [["Time;T1"], ["0;20,5"], ["1;21,5"]]})
    assert list(read_log(path).columns[0].values) == [20.5, 21.5]


def test_the_data_sheet_is_found(workbook):
    sheets = {
        "Notes": [["Water"]],
        "Summary": table(2),
        "Empty": [],
        "Raw": table(9),
        "Old": table(20),
    }
    assert len(read_log(workbook(sheets, hidden=["Old"])).time_s) == 9


def test_two_logs_need_a_choice(workbook):
    path = workbook({"40 W": table(9), "60 W": table(8, first=50)})
    with pytest.raises(InputError, match=r'"40 W", "60 W".*--sheet'):
        read_log(path)
    assert read_log(path, ReadOptions(sheet="60w")).columns[0].values[0] == 50
    with pytest.raises(InputError, match=r'no sheet "600 W"\. Did you mean "60 W"'):
        read_log(path, ReadOptions(sheet="600 W"))


def test_a_cut_workbook(workbook, write):
    with pytest.raises(InputError, match="damaged"):
        read_log(write(workbook({"Data": table(9)}).read_bytes()[:2000], "cut.xlsx"))


def test_a_far_cell_does_not_exhaust_memory(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(100_000, 300, 1)
    with pytest.raises(InputError, match="too large"):
        read_log(path)
