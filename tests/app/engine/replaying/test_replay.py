from datetime import datetime, timedelta

import numpy as np
import pytest

from heatbench.app.engine.job import ReplayJob
from heatbench.app.engine.prepare import prepare
from heatbench.app.errors import InputError
from heatbench.app.record.reader import RunReader
from support.recordings import ptw
from support.runs import replay, texts

RIG = """
[devices]
logger = { kind = "reader", rate_hz = 1 }
camera = { kind = "camera", rate_hz = 10, width_px = 40, height_px = 16 }
[channels]
A = { device = "logger", unit = "°C", role = "evaporator", uncertainty = 0.5 }
B = { device = "logger", unit = "°C", role = "condenser", uncertainty = 0.5 }
[infrared]
length_m = 0.069
points = 36
tube_width_px = 3
tubes = [{ start = [2, 4], end = [37, 4] }, { start = [2, 11], end = [37, 11] }]
[infrared.wall]
inner_diameter_m = 0.003
outer_diameter_m = 0.005
conductivity_w_per_m_k = 201
density_kg_per_m3 = 2700
specific_heat_j_per_kg_k = 900
"""
NOON = datetime(2024, 3, 21, 12)
TIME_S = np.arange(300) / 10


def write(path, header, rows):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def wall_c(swing_k):
    """A wall that swings as one: its flux is a sine, of 6100 W/m² for each kelvin at 0.3 Hz."""
    noise = np.random.default_rng(0).normal(0, 0.02, (len(TIME_S), 16, 40))
    return 25 + swing_k * np.sin(2 * np.pi * 0.3 * TIME_S)[:, None, None] + noise


def recording(folder, name, swing_k, start_s):
    counts = np.rint(100 * wall_c(swing_k))
    (folder / name).write_bytes(ptw(counts, 12 * 3600 + start_s + TIME_S))
    return folder / name


@pytest.fixture
def camera(tmp_path):
    (tmp_path / "rig.toml").write_text(RIG, encoding="utf-8")
    table = write(tmp_path / "table.csv", "counts,temperature", [(1000, 10), (9000, 90)])
    return {"rig": str(tmp_path / "rig.toml"), "infrared_options": {"counts_table": str(table)}}


@pytest.fixture
def two_loads(tmp_path):
    rows = [(NOON + timedelta(0, s), 50 + s % 2, 20.5, 20 + 40 * (s >= 300)) for s in range(600)]
    return write(tmp_path / "log.csv", "Time,A,B,Power (W)", rows)


def test_asets_1_gives_the_experimenters_resistance(samples, tmp_path):
    sensors = {"evaporator": ["OHP 1 Temperature 4"]}
    sensors["condenser"] = ["OHP 1 Temperature 1", "OHP 1 Temperature 8"]
    (step,) = replay(tmp_path, samples / "logs/ohp-asets-1-40w.xlsx", **sensors)["steps"]
    assert step["load_w"] == pytest.approx(40, abs=0.1)
    assert step["resistance_k_per_w"] == pytest.approx(0.1441447, rel=0.01)


def test_asets_3_runs_away_and_is_never_steady(samples, tmp_path):
    sensors = {"evaporator": ["OHP 3 Temperature 4"]}
    sensors["condenser"] = ["OHP 3 Temperature 1", "OHP 3 Temperature 8"]
    summary = replay(tmp_path, samples / "logs/ohp-asets-3-runaway.xlsx", **sensors)
    (step,) = summary["steps"]
    assert (step["mode"], len(texts(summary, "dry-out"))) == ("dry-out", 1)
    assert step["dry_out_at_s"] < 23984 - 20220 - 30  # well before the heater goes off
    assert step["end_s"] - step["start_s"] == pytest.approx(164, abs=5)
    assert (step["steady_at_s"], step["settled"]) == (None, False)


def test_php_water_replays_with_guessed_roles(samples, tmp_path):
    summary = replay(tmp_path, samples / "logs/php-water-80w.xlsx", average_s=595)
    assert (summary["status"], [step["load_w"] for step in summary["steps"]]) == ("completed", [80])
    assert summary["steps"][0]["resistance_k_per_w"] == pytest.approx(0.2210313, rel=0.01)


@pytest.mark.parametrize("names", ["T1,T2,T3", "Ch 1,Ch 2,Ch 3"])
def test_without_roles_the_temperatures_are_judged(tmp_path, names):
    time_s, rng = np.arange(0, 4200, 30), np.random.default_rng(0)
    curves = [60 - 40 * np.exp(-time_s / s) + rng.normal(0, 0.01, len(time_s)) for s in (60, 400)]
    rows = zip(time_s, *curves, [25] * len(time_s), strict=True)
    (step,) = replay(tmp_path, write(tmp_path / "log.csv", f"Time (s),{names}", rows))["steps"]
    # The slower curve's slope, 6 exp(-t / 400 s) K/min, falls below 0.01 K/min at 2560 s.
    assert 2300 < step["steady_at_s"] < 4000
    assert step["resistance_k_per_w"] is None


def test_a_slower_instruments_empty_cells_are_not_gaps(tmp_path):
    rows = [(n / 2, 50 + n % 2, 20.5, "" if n % 4 else 60) for n in range(601)]
    summary = replay(tmp_path, write(tmp_path / "log.csv", "Time (s),Te1,Tc1,Q (W)", rows))
    assert summary["gaps"] == 0
    assert summary["steps"][0]["resistance_k_per_w"] == pytest.approx(0.5, rel=1e-3)


def test_infrared_files_alone_are_a_step_each(tmp_path, camera):
    files = recording(tmp_path, "idle.ptw", 0, 0), recording(tmp_path, "busy.ptw", 0.5, 400.25)
    summary = replay(tmp_path, *files, **camera)
    idle, busy = summary["steps"]
    assert (idle["mode"], summary["status"]) == ("conduction", "completed")
    assert busy["mode"] not in (None, "conduction")
    # The 80th percentile of |sin| is sin(0.4 π).
    storage_w_per_m2 = 2700 * 900 * 0.5 * 2 * np.pi * 0.3 * (2.5e-3**2 - 1.5e-3**2) / 3e-3
    assert busy["q80_w_per_m2"] == pytest.approx(storage_w_per_m2 * np.sin(0.4 * np.pi), rel=0.05)
    assert sum(len(block.time_s) for block in RunReader(tmp_path / "run").frames()) >= 598


def test_infrared_beside_a_log_is_placed_by_the_clocks(tmp_path, camera, two_loads):
    files = recording(tmp_path, "idle.ptw", 0, 200), recording(tmp_path, "busy.ptw", 0.5, 500)
    summary = replay(tmp_path, two_loads, *files, **camera)
    low, high = summary["steps"]
    assert [low["resistance_k_per_w"], high["resistance_k_per_w"]] == pytest.approx(
        [1.5, 0.5], rel=0.01
    )
    assert low["resistance_uncertainty_k_per_w"] > 0.5 / 20
    assert low["mode"] == "conduction" and high["mode"] not in (None, "conduction")
    assert any("200.0 s into the log, by their clocks" in t for t in texts(summary, "info"))


def test_clocks_that_disagree_need_the_option(tmp_path, camera, two_loads):
    late = recording(tmp_path, "late.ptw", 0, 3600)
    with pytest.raises(InputError, match="--infrared-start"):
        replay(tmp_path, two_loads, late, **camera)
    low, high = replay(tmp_path, two_loads, late, infrared_start_s=-5, **camera)["steps"]
    assert (low["mode"], high["mode"]) == ("conduction", None)
    assert high["start_s"] == pytest.approx(305, abs=3)


def test_an_array_of_tubes_replays_as_flux_reads_it(tmp_path, camera):
    np.save(tmp_path / "tubes.npy", wall_c(0.5)[:, :2].swapaxes(0, 1))
    (step,) = replay(tmp_path, tmp_path / "tubes.npy", rig=camera["rig"])["steps"]
    assert step["end_s"] == pytest.approx(29.9)
    assert step["cv_mean_percent"] == pytest.approx(48.3, abs=3)  # of a sine


def test_a_damaged_frame_in_a_folder_costs_only_itself(tmp_path, camera):
    (folder := tmp_path / "frames").mkdir()
    for n, image in enumerate(wall_c(0.5)[:30]):
        np.savetxt(folder / f"f{n}.csv", image[: 9 if n == 20 else None], "%.2f", ",")
    summary = replay(tmp_path, folder, rig=camera["rig"])
    assert (summary["status"], summary["gaps"]) == ("completed", 1)
    assert any("f20.csv" in text for text in texts(summary, "warning"))


def test_infrared_needs_a_rig_and_temperatures(tmp_path, camera):
    files = [str(recording(tmp_path, "a.ptw", 0, 0))]
    for options, cause in (({}, "--rig"), ({"rig": camera["rig"]}, "--counts-table")):
        with pytest.raises(InputError, match=cause):
            prepare(ReplayJob(str(tmp_path / "run"), files, **options))
    assert not (tmp_path / "run").exists()
