"""Long files are held in arrays. With the blocks made tiny, short files go the same way."""

import random

import numpy as np
import pytest

from heatbench.app.errors import InputError
from heatbench.app.files import ReadOptions, read_log
from heatbench.app.files.cells.stamps import parse_stamp
from heatbench.app.files.delimited import blocks, splitting
from heatbench.app.files.times.stamp_columns import read_stamps
from support.recordings import mutate

ODD_CELLS = [
    "",
    "",
    "NaN",
    "OVER",
    "9.9E+37",
    "-9999",
    "oops",
    "1e3",
    "inf",
    " 7 ",
    "1,234",
    "1.234",
]
TIMES = [
    "{n}",
    "2024-03-21T23:{m:02}:{s:02}.{n}",
    "21/03/2024 11:{m:02}:{s:02} PM",
    "0:{m:02}:{s:02}",
]


def outcome(path, options):
    try:
        log = read_log(path, options)
    except InputError as error:
        return str(error)
    columns = [(c.name, c.unit, np.nan_to_num(c.values, nan=-1.5).tolist()) for c in log.columns]
    return log.time_s.tolist(), log.start, columns, log.warnings


@pytest.fixture
def both_ways(monkeypatch):
    def both_ways(path, **options):
        plain = outcome(path, ReadOptions(**options))
        with monkeypatch.context() as patch:
            patch.setattr(splitting, "BULK_FROM_CHARS", 0)
            patch.setattr(blocks, "END_CHARS", 200)
            patch.setattr(blocks, "BLOCK_CHARS", max(300, path.stat().st_size // 8))
            return plain, outcome(path, ReadOptions(**options))

    return both_ways


def random_log(rng):
    separator, mark = rng.choice([",.", ";,", ";.", "\t,", "\t.", " .", "|."])
    time, digits = rng.choice(TIMES), rng.choice([0, 2, 3, 3])
    oddness, quoted = rng.choice([0, 0, 0.003, 0.05]), rng.random() < 0.2
    rows = [["Time", "T1", rng.choice(["T2", "Flow"]), rng.choice(["T3", "Q"])]]
    for n in range(80):
        cells = [f"{rng.uniform(10, 99):.{digits}f}".replace(".", mark) for _ in range(3)]
        cells = [rng.choice(ODD_CELLS) if rng.random() < oddness else cell for cell in cells]
        rows.append([time.format(n=n, m=n // 60, s=n % 60), *cells])
        if rng.random() < oddness:
            rows.append(rng.choice([rows[0], rows[-1][:2], [], ["paused"]]))
    lines = [separator.join(f'"{c}"' if quoted else c for c in row) for row in rows]
    return rng.choice(["\n", "\r\n", "\n\n"]).join(lines) + rng.choice(["", "\n", "\nEnd\n"])


def test_both_ways_agree_on_untidy_logs(write, both_ways):
    rng, read = random.Random(1), 0
    for _ in range(60):
        options = {"decimal": rng.choice([None, None, None, "point", "comma"])}
        plain, bulk = both_ways(write(random_log(rng)), **options)
        assert bulk == plain
        read += not isinstance(plain, str)
    assert read > 40


def test_damage_never_escapes_the_arrays(write, both_ways):
    rng = random.Random(2)
    pairs = [both_ways(write(mutate(random_log(rng).encode(), rng))) for _ in range(30)]
    assert all(bulk == plain for plain, bulk in pairs if not isinstance(plain, str))


@pytest.mark.parametrize(
    "name", ["picolog-adc.csv", "tclab-step.csv", "benchlink-34972a-utf16.csv"]
)
def test_both_ways_agree_on_real_logs(samples, both_ways, name):
    plain, bulk = both_ways(samples / "logs" / name)
    assert bulk == plain and not isinstance(plain, str)


def test_a_long_file_gives_the_numbers_that_were_written(read):
    values = np.random.default_rng(0).normal(50, 10, 60_000).tolist()
    log = read("Time (s),T1\n" + "".join(f"{n},{value!r}\n" for n, value in enumerate(values)))
    assert log.columns[0].values.tolist() == values


def test_a_column_of_stamps_reads_like_each_alone():
    rng = random.Random(3)
    seeds = ["2024-03-21T18:40:51.25+01:00", "7/04/2023 09:39:06:273", "6:40:51 PM", "午後1:02:03"]
    cells = [mutate(rng.choice(seeds).encode(), rng).decode(errors="ignore") for _ in range(2000)]
    cells = [*seeds, *(cell.replace("\0", "") for cell in cells)]
    alone = [(stamp.clock_s or 0.0) if (stamp := parse_stamp(c)) else np.nan for c in cells]
    np.testing.assert_allclose(read_stamps(None, cells).clock_s, alone, rtol=1e-14)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: "1," * 600_000, "100,000 characters"),
        (lambda: ("1," * 2500 + "\n") * 300, "the limit is 2,000"),
        (lambda: "some words\n" * 200_000, "no rows of numbers"),
        (lambda: bytes(range(256)) * 5000, "binary"),
    ],
)
def test_what_is_no_log_is_refused(read, make, cause):
    with pytest.raises(InputError, match=cause):
        read(make())


def test_a_file_over_the_limit_is_not_read(write):
    path = write("Time,T1\n0,20\n" * 10_000)
    with path.open("ab") as file:
        file.truncate(1_000_000_001)
    with pytest.raises(InputError, match="the limit is 1,000 MB"):
        read_log(path)


def test_accountants_negatives(read):
    assert list(read("Time,x\n0,(0.5)\n1,(1)\n2,3\n").columns[0].values) == [-0.5, -1, 3]
