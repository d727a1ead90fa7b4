import json

import numpy as np
import pytest
from typer.testing import CliRunner

from heatbench.app.cli.commands import app
from heatbench.app.record.reader import RunReader
from support.recordings import ptw
from support.runs import heatbench, simulate

LOG = "Time (min);Evaporator [K];[red]T2\n0;300,5;\n1;301,5;-9999\n2;302,5;7\n"


def run(*words):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def inspect(*words):
    return json.loads(run("inspect", *words, "--json"))


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG, encoding="utf-8")
    return tmp_path / "log.csv"


def test_a_log(log):
    found = inspect(log)
    assert (found["rows"], found["duration_s"]) == (3, 120)
    assert [(name, c["unit"], c["count"], c["mean"]) for name, c in found["channels"].items()] == [
        ("Evaporator [K]", "K", 3, 301.5),
        ("[red]T2", None, 1, 7),
    ]
    text = run("inspect", log)
    assert all(part in text for part in ("3 rows", "evaporator", "301.5", "[red]T2", "line 3"))


def test_two_instruments_share_rows_with_the_same_time(log):
    log.with_name("power.csv").write_text("Time (s),Q (W)\n0,40\n30,40\n", encoding="utf-8")
    assert inspect(log, log.with_name("power.csv"))["rows"] == 4


def test_a_recording(tmp_path, log):
    path = tmp_path / "a.ptw"
    path.write_bytes(ptw(np.full((3, 4, 6), 5000), [1, 1.5, 2]))
    keys = ("frames", "width", "height", "duration_s", "unit", "first_frame_mean")
    assert [inspect(path)[key] for key in keys] == [3, 6, 4, 1, "counts", 5000]
    assert "3 frames of 6 × 4 pixels at 2 Hz" in run("inspect", path)
    assert inspect(log, path)["infrared"]["frames"] == 3


def test_bad_input_is_one_line_and_status_2(tmp_path):
    (path := tmp_path / "a.tdms").write_bytes(b"TDSm" + bytes(range(60)))
    done = heatbench("inspect", path, "--json", status=2)
    assert done.stdout == "" and done.stderr.count("\n") == 1 and "a.tdms" in done.stderr


@pytest.fixture(scope="module")
def short_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    simulate(
        folder,
        "php",
        '[[steps]]\nset = { power = 40 }\nwait = "fixed"\ndwell = "6 s"\naverage = "4 s"\n',
    )
    return folder / "run"


@pytest.mark.parametrize("form", ["csv", "xlsx", "tdms"])
def test_our_own_exports_read_back(short_run, tmp_path, form):
    run("export", short_run, "--format", form, "--out", path := tmp_path / f"run.{form}")
    found, reader = inspect(path), RunReader(short_run)
    assert not found["warnings"]
    assert len(found["roles"]["evaporator"]) == 5
    channels = {name.split(" [")[0]: each for name, each in found["channels"].items()}
    for device, name in (("thermocouples", "Te1"), ("heater", "heater_v")):
        stored = np.concatenate([b.values[:, 0] for b in reader.blocks(f"device:{device}")])
        assert channels[name]["count"] == len(stored)
        assert channels[name]["mean"] == pytest.approx(stored.mean(), rel=1e-6)
    assert (channels["Te1"]["unit"], channels["Pe"]["unit"]) == ("°C", "kPa")
