import errno
import json
import sqlite3
import subprocess
import sys
import tracemalloc
from datetime import datetime
from functools import partial

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from nptdms import TdmsFile
from numpy.testing import assert_array_equal
from pyarrow import parquet

from heatbench.app.errors import InputError
from heatbench.app.export import to_xlsx
from heatbench.app.export.formats import FORMATS
from heatbench.app.export.writing import export_run
from heatbench.app.record import reader
from heatbench.app.record.contents import RunSnapshot
from heatbench.app.record.layout import Status
from heatbench.app.report import FILE_TYPES, save
from heatbench.drivers.protocols import Block
from support.made_runs import AWKWARD, FAST, FORMULA, FRAMES, NOTES, SCRIPT, begin_run, made_run
from support.runs import heatbench, heatbench_json, wait_for

nan = np.nan
TIMES = [0.0, 0.5, 1.0, 1.0, 1.25, 2.5]
COLUMNS = [
    [50.1, 0.1 + 0.2, nan, 50.4, nan, 50.5],
    [20.0, -1e-7, 20.2, 20.3, nan, nan],
    [11.0, nan, nan, nan, 21.0, nan],
    [30.0, nan, nan, nan, 31.0, 32.0],
]
QUALITY = ["good"] * 6
QUALITY[2], QUALITY[5] = f"open-sensor: {FORMULA}", f"missing: {SCRIPT}; over-range: {AWKWARD}"
read_excel = partial(pd.read_excel, engine="openpyxl")
READ = {"csv": pd.read_csv, "xlsx": read_excel, "parquet": pd.read_parquet}


def exported(run, folder, name, **options):
    out = export_run(run, folder / f"out{FORMATS[name].suffixes[0]}", name, **options)
    assert list(folder.glob("*.*")) == [out]
    return out


@pytest.mark.parametrize("name", READ)
def test_a_table_holds_every_reading_and_invents_none(run, tmp_path, name):
    table = READ[name](exported(run, tmp_path, name))
    assert_array_equal(table["time_s"], TIMES)
    assert_array_equal(table.iloc[:, 2:6].T, COLUMNS)
    assert list(table["quality"]) == QUALITY
    assert list(table["step"]) == [1, 1, 1, 1, 2, 0]
    assert set(table["source"]) == {"simulated run monday (heatbench 9.9)"}
    dates = pd.to_datetime(table["time_utc"], utc=True)
    assert dates.iloc[-1] == pd.Timestamp("2030-01-02 03:04:07.75Z")


def test_csv_is_exact_has_units_and_starts_no_formula(run, tmp_path):
    table = pd.read_csv(exported(run, tmp_path, "csv", raw=True))
    assert_array_equal(table["'=1+1 [°C]"], COLUMNS[0])
    assert_array_equal(table[f"{AWKWARD} raw"], [1, nan, nan, nan, 2, 11])
    assert table["'=1+1 raw"][2] == 9.9e37
    assert {f"{AWKWARD} [$<b>^$]", "time_s #2 [W]"} <= set(table)


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@a", " =1", "\t=1", "a;=1", 'a;"=1', "a\n=1"])
def test_no_spelling_of_a_formula_gets_into_a_csv(tmp_path, text):
    run = made_run(tmp_path / "run", details={"sample": text})
    cell = pd.read_csv(exported(run, tmp_path, "csv", steps_only=True))["details.sample"][0]
    assert cell.replace("'", "") == text
    for part in cell.replace("\n", ";").replace("\t", ";").split(";"):
        assert not part.lstrip(' "').startswith(("=", "+", "-", "@"))


def test_the_workbook_keeps_text_as_text(run, tmp_path):
    book = openpyxl.load_workbook(exported(run, tmp_path, "xlsx"))
    assert book.sheetnames == [
        "Readings",
        "Steps",
        "Events",
        "Channels",
        "Gaps",
        "Commands",
        "About",
    ]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert [row[3] for row in book["Events"].values][1:5] == NOTES[:4]
    assert book["Readings"]["C1"].value == "=1+1 [°C]"
    assert book["Readings"]["B2"].value == datetime(2030, 1, 2, 3, 4, 5, 250_000)
    about = dict(book["About"].values)
    assert (about["simulated"], about["details.operator"]) == ("true", FORMULA)


def test_rows_past_excels_limit_go_on_in_further_sheets(run, tmp_path, monkeypatch):
    monkeypatch.setattr(to_xlsx, "MAX_ROWS", 4)
    sheets = read_excel(exported(run, tmp_path, "xlsx"), sheet_name=None)
    parts = [sheet for name, sheet in sheets.items() if name.startswith("Readings")]
    assert [list(part["time_s"]) for part in parts] == [TIMES[:3], TIMES[3:]]


def test_parquet_carries_units_and_provenance(run, tmp_path):
    out = exported(run, tmp_path, "parquet")
    schema = parquet.read_schema(out)
    assert schema.field(FORMULA).metadata == {b"unit": "°C".encode()}
    described = json.loads(schema.metadata[b"heatbench"])
    assert [event["text"] for event in described["events"]] == NOTES
    assert (described["simulated"], described["rig_name"]) == (True, SCRIPT)
    assert pd.read_parquet(out).attrs["units"][AWKWARD] == "$<b>^$"


def test_hdf5_keeps_each_device_at_its_own_times(run, tmp_path):
    with h5py.File(exported(run, tmp_path, "hdf5", raw=True)) as file:
        fast, slow = file["device/fast"], file["device/slow%2F1"]
        assert_array_equal(fast["time_s"], FAST.time_s)
        assert fast["time_utc"][0] == pd.Timestamp("2030-01-02 03:04:05.25Z").timestamp()
        assert_array_equal(fast[FORMULA], [50.1, 0.1 + 0.2, nan, 50.4, 50.5])
        assert_array_equal(fast[f"{FORMULA} raw"], FAST.values[:, 0])
        assert_array_equal(fast[f"{FORMULA} quality"], FAST.quality[:, 0])
        awkward = slow[AWKWARD.replace("/", "%2F")]
        assert_array_equal(awkward, [11, 21, nan])
        assert (awkward.attrs["name"], awkward.attrs["unit"]) == (AWKWARD, "$<b>^$")
        assert_array_equal(slow["time_s #2"], [30, 31, 32])
        assert_array_equal(file["steps/resistance_k_per_w"], [1 / 3, nan])
        assert list(file["events/text"].asstr())[:4] == NOTES[:4]
        assert file.attrs["simulated"]
        assert file.attrs["details.operator"] == FORMULA
        for number in (1, 2):
            capture = file[f"infrared/{number}"]
            assert_array_equal(capture["counts"], FRAMES.counts * number)
            assert_array_equal(capture["time_s"], FRAMES.time_s + number - 1)
            assert_array_equal(capture["kelvin_per_count"], [0.01, 0.01])


def test_tdms_keeps_each_device_at_its_own_times(run, tmp_path):
    file = TdmsFile.read(exported(run, tmp_path, "tdms", raw=True))
    fast, awkward = file["device fast"], file["device slow/1"][AWKWARD]
    assert_array_equal(fast["time_s"][:], FAST.time_s)
    assert fast["time_utc"][-1] == np.datetime64("2030-01-02T03:04:07.75")
    assert_array_equal(fast[FORMULA][:], [50.1, 0.1 + 0.2, nan, 50.4, 50.5])
    assert_array_equal(fast[f"{SCRIPT} raw"][:], FAST.values[:, 1])
    assert_array_equal(fast[f"{SCRIPT} quality"][:], FAST.quality[:, 1])
    assert_array_equal(awkward[:], [11, 21, nan])
    assert awkward.properties["unit_string"] == "$<b>^$"
    assert_array_equal(file["steps"]["resistance_k_per_w"][:], [1 / 3, nan])
    assert list(file["events"]["text"][:]) == NOTES
    assert (file.properties["simulated"], file.properties["rig_name"]) == (True, SCRIPT)


def columns_of(out, name, group):
    if name == "hdf5":
        with h5py.File(out) as file:
            return {key: each[:] for key, each in file[group.replace(" ", "/")].items()}
    if name == "tdms":
        return {each.name: each[:] for each in TdmsFile.read(out)[group].channels()}
    return READ[name](out)


@pytest.mark.parametrize("name", FORMATS)
def test_the_steps_table_carries_keys_that_it_has_never_heard_of(run, tmp_path, name):
    steps = columns_of(exported(run, tmp_path, name, steps_only=True), name, "steps")
    assert_array_equal(steps["load_w"], [30.04, 60.04])
    assert_array_equal(steps["later.key"], [nan, 7])
    assert json.loads(steps["later.list"][1]) == [1, SCRIPT]
    assert list(steps["settled"]) == [True, False]
    assert all(steps["simulated"])


@pytest.mark.parametrize("steps_only", [False, True])
@pytest.mark.parametrize("name", FORMATS)
def test_a_run_killed_before_its_first_reading_exports(empty, tmp_path, name, steps_only):
    out = exported(empty, tmp_path, name, steps_only=steps_only)
    group, key = ("steps", "load_w") if steps_only else ("device fast", "time_s")
    assert len(columns_of(out, name, group)[key]) == 0


def test_a_running_run_exports_what_it_holds(tmp_path):
    recorder, streams = begin_run(tmp_path / "run")
    try:
        recorder.block(streams["fast"], FAST)
        wait_for(lambda: recorder.saved_samples == 10)
        before = RunSnapshot(tmp_path / "run")
        table = pd.read_parquet(exported(tmp_path / "run", tmp_path, "parquet"))
        recorder.block(streams["fast"], Block.of(FAST.time_s + 3, FAST.values))
        wait_for(lambda: recorder.saved_samples == 20)
    finally:
        recorder.close(Status.COMPLETED)
    assert (len(table), table.attrs["status"]) == (5, "running")
    assert sum(len(piece.time_s) for piece in before.pieces(streams["fast"])) == 5


@pytest.mark.parametrize(
    ("log_start", "column", "first"),
    [
        ("2019-05-06T07:08:09", "time_local", "2019-05-06T07:08:09.000000"),
        ("2019-05-06T07:08:09+02:00", "time_utc", "2019-05-06T05:08:09.000000Z"),
        (None, "'=1+1 [°C]", 50.1),
    ],
)
def test_a_replay_is_dated_by_its_log_or_not_at_all(tmp_path, log_start, column, first):
    run = made_run(tmp_path / "run", source="replay", simulated=False, log_start=log_start)
    out = exported(run, tmp_path, "csv")
    table = pd.read_csv(out)
    assert (table.columns[1], table.iloc[0, 1]) == (column, first)
    assert "simulated" not in out.read_text("utf-8")


def long_run(folder, blocks):
    """Each block is committed alone, as the recorder does at any real rate."""
    recorder, streams = begin_run(folder)
    recorder.close(Status.COMPLETED)
    database = sqlite3.connect(folder / "run.sqlite")
    for n in range(blocks):
        time_s = np.arange(500.0) + 500 * n
        row = (streams["fast"].name, 500 * n, 500, time_s.tobytes(), np.repeat(time_s, 2).tobytes())
        database.execute("INSERT INTO blocks VALUES (?, ?, ?, ?, ?, NULL)", row)
    database.commit()
    database.close()
    return folder


@pytest.mark.parametrize("name", ["csv", "parquet", "hdf5", "tdms"])
def test_a_long_run_is_never_held_whole(tmp_path, monkeypatch, name):
    monkeypatch.setattr(reader, "_ROWS_AT_ONCE", 1000)
    export_run(long_run(tmp_path / "warm", 1), tmp_path / "warm.out", name)
    run = long_run(tmp_path / "run", 200)
    tracemalloc.start()
    try:
        out = export_run(run, tmp_path / "long.out", name)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100_000 * 3 * 8 / 2
    assert_array_equal(columns_of(out, name, "device fast")["time_s"], np.arange(100_000))


@pytest.mark.parametrize("name", FORMATS)
def test_a_failed_export_leaves_what_was_there(run, tmp_path, monkeypatch, name):
    whole = RunSnapshot.pieces

    def failing(self, stream):
        yield from whole(self, stream)
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(RunSnapshot, "pieces", failing)
    (out := tmp_path / "old").write_text("last year's")
    with pytest.raises(InputError, match="old: cannot write this: No space left"):
        export_run(run, out, name, overwrite=True)
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(out, "last year's")]


def test_a_disk_that_fills_under_hdf5_gives_a_message_and_no_crash(run, tmp_path):
    resource = pytest.importorskip("resource")
    script = (
        f"import resource; resource.setrlimit({resource.RLIMIT_FSIZE}, (8000, 8000));"
        "from heatbench.app.cli import main; main()"
    )
    words = [sys.executable, "-BP", "-c", script, "export", run, "--out", tmp_path / "a.h5"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.stderr == f"heatbench: {tmp_path / 'a.h5'}: cannot write this: File too large\n"
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])


def test_a_file_is_replaced_only_on_request(run, tmp_path):
    (out := tmp_path / "mine.csv").write_text("mine")
    with pytest.raises(InputError, match=r"exists already.*--overwrite"):
        save([run], out)
    assert out.read_text() == "mine"
    assert len(pd.read_csv(save([run], out, overwrite=True))) == 6


@pytest.mark.parametrize("name", ["run.sqlite", "run.sqlite-wal", "engine.lock", "."])
def test_a_runs_own_files_are_never_replaced(tmp_path, name):
    run = made_run(tmp_path / "run")
    (run / "engine.lock").touch()
    before = (run / "run.sqlite").read_bytes()
    with pytest.raises(InputError, match=r"own files|a folder"):
        export_run(run, run / name, "csv", overwrite=True)
    export_run(run, run / "fine.csv", "csv")
    assert (run / "run.sqlite").read_bytes() == before


def test_the_window_is_offered_a_report_and_every_format():
    assert set(FILE_TYPES.values()) == {".html", ".csv", ".xlsx", ".parquet", ".h5", ".tdms"}


def test_the_command_writes_exactly_the_file_that_is_named(run, tmp_path):
    out = tmp_path / "new folder" / "no suffix"
    words = ("export", run, "--format", "csv", "--channel", SCRIPT, "--out", out)
    assert heatbench_json(*words) == {"out": str(out)}
    assert list(pd.read_csv(out))[2:-3] == [f"{SCRIPT} [°C]"]
    heatbench("export", run, "--steps", cwd=tmp_path)
    assert list(pd.read_csv(tmp_path / "monday-steps.csv")["number"]) == [1, 2]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--format", "doc"], '"doc" is not one of csv, xlsx'),
        (["--out", "a.doc"], "Give --format"),
        (["--steps", "--raw"], "do not apply"),
        (["--channel", "=1+2"], 'no channel "=1+2"'),
    ],
)
def test_bad_requests_are_refused_with_their_cause(run, tmp_path, words, cause):
    assert cause in heatbench("export", run, *words, status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())
