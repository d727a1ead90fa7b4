import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from heatbench.app.errors import InputError

NAN = np.nan
BODY = "0,20.5,30.25\n1,21.5,31.25\n2,22.5,32.25\n"
PLAIN = "Time (s),T1 (°C),T2 (°C)\n" + BODY
LAYOUTS = {
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", " "),
    "aligned": PLAIN.replace(",", "    "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": PLAIN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', PLAIN),
    "declared separator": "sep=~\n" + PLAIN.replace(",", "~"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in PLAIN.splitlines()),
    "empty rows": PLAIN.replace("\n", "\n\n,,\n"),
    "no last line break": PLAIN.strip(),
    "title": "Test 4, water, 40 W\nDate,2024-03-21\nStart time,12:00:00\nChannels,2\n\n" + PLAIN,
    "stray quotes": 'Pipe,1/4" copper\nFitting,3/8" brass\n"unclosed\n' + PLAIN,
    "channel table": "Channel,Gain,Offset\n1,1.0,0\n2,1.0,0\n3,1.0,0\n4,1.0,0\n" + PLAIN,
    "commented header": "# logger 2\n# " + PLAIN,
    "units row": "Time,T1,T2\ns,degC,degC\n" + BODY,
    "bracketed units": "Time,T1,T2\n[s],[oC],[oC]\n" + BODY,
    "units and processing": "Time,T1,T2\nsec,Deg C,Deg C\n,Smp,Smp\n" + BODY,
    "units above": "Unit,C,C\nTime (s),T1,T2\n" + BODY,
    "group row": ",Evaporator,Condenser\n" + PLAIN,
    "units in a group row": "Time (s),Wall (°C),\n,T1,T2\n" + BODY,
    "units before a serial number": 'Time (s),"T1, °C (S/N: 12)","T2, °C (S/N: 13)"\n' + BODY,
    "units in suffixes": "time_s,T1_degC,T2 / °C\n" + BODY,
    "names over two lines": '"Time\n(s)","T1\n(°C)","T2\n(°C)"\n' + BODY,
    "footer": PLAIN + "\nAverage,21.5,31.25\nEnd of log\n",
    "unlabelled averages": PLAIN + ",21.5,31.25\n",
    "remark among the rows": PLAIN.replace("\n1,", "\nheater on, fan off, lid shut\n1,"),
    "repeated header": PLAIN.replace("\n1,", "\nTime (s),T1 (°C),T2 (°C)\n1,"),
    "units in cells": "Time,T1,T2\n0 s,20.5 °C,30.25°C\n1 s,21.5 °C,31.25°C\n2 s,22.5 °C,32.25°C\n",
    "signs and exponents": PLAIN.replace("20.5", "+ 20.5").replace("31.25", "+3.125E+01"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    log = read(LAYOUTS[layout])
    assert list(log.time_s) == [0, 1, 2]
    assert [(c.name[:2], c.unit, list(c.values)) for c in log.columns] == [
        ("T1", "°C", [20.5, 21.5, 22.5]),
        ("T2", "°C", [30.25, 31.25, 32.25]),
    ]


@pytest.mark.parametrize(
    "cell",
    ["", "NaN", "OVER", "#N/A", "-9.9E+37", "inf", "1e999", "-9999", "+++++", "1_0", "loose"],
)
def test_missing_readings_are_gaps(read, cell):
    log = read(PLAIN.replace("20.5", cell).replace("31.25", cell))
    assert_array_equal([c.values for c in log.columns], [[NAN, 21.5, 22.5], [30.25, NAN, 32.25]])


def test_a_signal_may_pass_through_an_overload_code(read):
    assert list(read("t,p (Pa)\n0,99998\n1,99999\n2,100001\n").columns[0].values) == [
        99998,
        99999,
        100001,
    ]


def test_dead_sensors_stay_and_text_goes(read):
    log = read("Time,T1,T2,T3,State\n0,1,OVER,,on\n1,2,OVER,,off\n")
    assert [c.name for c in log.columns] == ["T1", "T2", "T3"]


def test_names_are_unique(read):
    log = read("Time,T (K),T (K),,101\n0,1,2,3,4\n1,1,2,3,4\n")
    assert [c.name for c in log.columns] == ["T (K)", "T (K) #2", "Column 4", "101"]
    assert log.columns[1].unit == "K"


def test_groups_complete_numbered_names(read):
    log = read("Time,Evaporator (K),,Condenser (K),\n,1,2,1,2\n0,5,6,7,8\n1,5,6,7,8\n")
    assert [(c.name, c.unit) for c in log.columns] == [
        (f"{end} {n}", "K") for end in ("Evaporator", "Condenser") for n in (1, 2)
    ]


def test_no_header(read):
    log = read(BODY, time="Column 1", time_unit="min")
    assert (list(log.time_s), len(log.columns)) == ([0, 60, 120], 2)


def test_one_column(read):
    assert list(read("T1\n20,5\n21,5\n", interval_s=2).columns[0].values) == [20.5, 21.5]


def test_one_name_for_date_and_clock(read):
    log = read("Time T1\n2024-03-21 12:00:00 20.5\n2024-03-21 12:00:05 21.5\n")
    assert (list(log.time_s), log.columns[0].name) == ([0, 5], "T1")


@pytest.mark.parametrize("last", ["3,23.125,133.25", "3,23.125,1.3325E+02", "3,23.125,133"])
def test_a_cut_last_line_gives_no_wrong_number(read, last):
    head = "Time,T1,T2\n" + "".join(f"{n}{last[1:]}\n" for n in range(3))
    for length in range(len(last) + 1):
        log = read(head + last[:length])
        assert len(log.time_s) >= 3
        for column, cell in zip(log.columns, last.split(",")[1:], strict=True):
            assert set(column.values[~np.isnan(column.values)]) == {float(cell)}, last[:length]


@pytest.mark.parametrize("damaged", ["3,2", "3,23.5,334,24.5,34.25"])
def test_a_damaged_row_is_left_out(read, damaged):
    log = read(f"{PLAIN}{damaged}\n5,25.5,35.25\n")
    assert list(log.time_s) == [0, 1, 2, 5]
    assert "line 5" in log.warnings[0]


def test_rows_may_omit_empty_last_cells(read):
    log = read("Time,T1,T2\n0,1\n1,2\n2,3,7\n3,4,8\n4,5,9\n")
    assert_array_equal(log.columns[1].values, [NAN, NAN, 7, 8, 9])


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("t;x\n0;1,234\n1;1,250\n", {}, [1.234, 1.25]),
        ("t\tx\n0\t1,234\n1\t0,250\n", {}, [1.234, 0.25]),
        ("t\tT (C)\n0\t21,234\n1\t21,250\n", {}, [21.234, 21.25]),
        ("t;x\n0,5;101.325\n1,5;999\n", {}, [101325, 999]),
        ("t;x\n0;1.234,5\n1;1 234,5\n", {}, [1234.5, 1234.5]),
        ('t,x\n0.5,"1,234"\n1.5,"1,234,567"\n', {}, [1234, 1234567]),
        ("t\tx\n0\t1,234\n1\t1,250\n", {"decimal": "point"}, [1234, 1250]),
        ("t\tx\n0\t1,234\n1\t1,250\n", {"decimal": "comma"}, [1.234, 1.25]),
        ("t;x\n0;−1,5\n1;2.5\n", {}, [-1.5, 2.5]),
    ],
)
def test_decimal_marks(read, text, options, values):
    assert list(read(text, **options).columns[0].values) == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t\tx\n0\t1,234\n1\t1,250\n", 'line 2: "1,234" in "x" .* --decimal'),
        (PLAIN.replace(".", ","), "line 2: 5 cells, but the header has 3"),
        ("t,U\n0,999 mV\n1,1.0 V\n", "line 3: .* one unit"),
        (
            "t,Channel,Value\n" + "".join(f"{n // 2},T{n % 2},20\n" for n in range(8)),
            "each channel",
        ),
        ("", "empty"),
        ("Time,T1\n", "no rows of numbers"),
        ("Time\n0\n1\n", "no column of readings"),
        ("0," * 2001 + "\n", "limit is 2,000"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=f"log.csv.*{cause}"):
        read(text)
