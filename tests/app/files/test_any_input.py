import random
from datetime import datetime, timedelta

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from heatbench.app.errors import InputError
from heatbench.app.files import guess_roles, read_logs
from support.recordings import mutate, overwrite

SEEDS = [
    "Bench 2\nTime,T1,Q\ns,°C,W\n" + "".join(f"{n},2{n}.5,40\n" for n in range(8)),
    "Date;Time;ms;T1\n"
    + "".join(f"0{3 + n // 4}/04/2024;23:59:5{n};5;2{n},125\n" for n in range(8)),
    '"","T1 (K)"\n' + "".join(f'"2024-03-21T12:00:0{n}+01:00","2.9{n}E+02"\n' for n in range(8)),
    "Time  T 1\n" + "".join(f"12:0{n}  2{n}\n" for n in range(8)),
]


def check(paths):
    try:
        logs = read_logs(paths)
    except InputError as error:
        assert any(path.name in str(error) for path in paths)
        return
    for log in logs:
        assert np.isfinite(log.time_s).all() and (np.diff(log.time_s, prepend=0) >= 0).all()
        assert len({column.name for column in log.columns}) == len(log.columns)
        for column in log.columns:
            assert column.values.shape == log.time_s.shape and not np.isinf(column.values).any()
        guess_roles(log.columns)


def test_damaged_text_gives_a_log_or_a_message(write):
    rng = random.Random(1)
    for n in range(300):
        seed = rng.choice(SEEDS).encode()
        check([write(mutate(seed, rng), name) for name in ["a.csv", "b.csv"][: 1 + (n % 4 == 0)]])


def test_damaged_labview_files_give_a_log_or_a_message(write, lvm, tdms):
    rng = random.Random(3)
    rows = [[n, 20.5 + n, 3.25] for n in range(4)]
    text = lvm([(["T1", "T2"], "12:00:00.5", rows), (["T1", "T2"], "12:00:10.5", rows)])
    wave = {"wf_increment": 0.5, "wf_start_time": np.datetime64("2024-03-21T12:00:00")}
    binary = tdms({"a": {"T1": ([1.0, 2.0], wave)}, "b": {"time": ([0, 1], {}), "T": ([3, 4], {})}})
    seeds = text.encode(), binary.read_bytes()
    for _ in range(150):
        check([write(mutate(seeds[0], rng), "damaged.lvm")])
        check([write(rng.choice([mutate, overwrite, overwrite])(seeds[1], rng), "damaged.tdms")])


def test_a_damaged_workbook_gives_a_log_or_a_message(workbook, write):
    rng = random.Random(2)
    seed = workbook({"Data": [["Time", "T1"], [0, 20.5], [1, 21.5]]}).read_bytes()
    for _ in range(60):
        check([write(mutate(seed, rng), "damaged.xlsx")])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    rows=st.lists(st.tuples(st.integers(1, 600), st.integers(-50_000, 99_000)), min_size=2),
    start=st.datetimes(datetime(2000, 1, 1), datetime(2060, 1, 1)),
    pattern=st.sampled_from(
        ["%Y-%m-%dT%X", "%d/%m/%Y %X", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %X", "%X"]
    ),
    dialect=st.sampled_from([",.", ";,", ";.", "\t,", "\t."]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_what_was_written_is_read(read, rows, start, pattern, dialect, encoding):
    separator, mark = dialect
    time_s, values = np.cumsum([step for step, _ in rows]).tolist(), [v / 1000 for _, v in rows]
    lines = [
        f"{start + timedelta(0, s):{pattern}}{separator}{f'{value:.3f}'.replace('.', mark)}\n"
        for s, value in zip(time_s, values, strict=True)
    ]
    log = read(f"Time{separator}T1 (°C)\n{''.join(lines)}".encode(encoding))
    assert list(log.time_s + time_s[0]) == time_s
    assert list(log.columns[0].values) == values
