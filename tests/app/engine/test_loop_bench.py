"""The loop heat pipe's rig and plans over its simulation, and dry-out in other labs' logs."""

import numpy as np
import pytest

from heatbench.analysis.dry_out import EVERY_S, DryOutDetector, DryOutThresholds
from heatbench.app.errors import InputError
from heatbench.app.files import ReadOptions, read_logs
from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import Source, load_plan, load_rig
from support.emulated import emulated
from support.runs import file_of, finish, plan_job, simulate, texts

TOUR = """
[defaults]
wait = "fixed"
dwell = "11 min"
average = "1 min"
on_dry_out = "back-off"
back_off = { acceleration = 0.1 }

[[steps]]
set = { power = 200, acceleration = 0.1 }
wait = "steady"
average = "5 min"

[[steps]]
sweep = { power = [300, 600] }

[[steps]]
set = { power = 400 }
dwell = "15 min"

[[steps]]
set = { acceleration = 8 }

[[steps]]
set = { acceleration = 0.1, chamber = 70 }
dwell = "15 min"
"""


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lhp")
    return simulate(folder, "lhp", TOUR), RunReader(folder / "run")


def column(run, stream, name):
    time_s, values = map(np.concatenate, zip(*run.readings(stream), strict=True))
    return time_s, values[:, [each.name for each in run.streams[stream].columns].index(name)]


def test_200_watts_starts_up_and_is_quasi_steady_with_reversals(tour):
    summary, _ = tour
    first, *later = summary["steps"]
    assert (first["state"], first["flow"]) == ("quasi-steady", "oscillating")
    assert first["reversal_period_s"] == pytest.approx(150, abs=10)
    assert 30 < first["start_up_s"] < 180
    assert len(texts(summary, "start-up")) == 1
    assert texts(summary, "reversal")[0].startswith("The flow reverses about every 15")
    assert [step["reversals"] for step in later[:3]] == [0, 0, 0]


def test_h_falls_with_load_and_r_passes_a_minimum(tour):
    steps = sorted(tour[0]["steps"][:4], key=lambda step: step["load_w"])
    h, r, end_m = (
        np.array([step[key] for step in steps])
        for key in ("evaporator_h_w_per_m2_k", "resistance_k_per_w", "two_phase_end_m")
    )
    assert (np.diff(h) < 0).all()
    assert 0 < r.argmin() < 3
    assert end_m[0] < end_m[1] < end_m[2]


def test_a_steps_figures_follow_from_its_means(tour):
    step = tour[0]["steps"][3]
    mean = step["means"]
    plate_c = (mean["TC00"] + mean["TC01"]) / 2
    heat_w = 0.0077 * (2050 + 3.8 * plate_c) * (mean["TC01"] - mean["TC00"])
    assert step["heat_out_w"] == pytest.approx(heat_w, rel=0.002)
    assert step["resistance_k_per_w"] == pytest.approx((mean["Te_mean"] - plate_c) / heat_w, 0.002)
    assert step["heat_out_uncertainty_w"] == pytest.approx(0.041 * heat_w, rel=0.03)
    assert step["heat_balance_percent"] == pytest.approx(heat_w / 4, rel=0.005)
    assert step["superheat_k"] == pytest.approx(mean["Te_mean"] - mean["TC15"])
    assert next(iter(step["uncertainty_budget"]["resistance"])) == "flow"
    assert step["resultant_angle_deg"] == pytest.approx(5.7, abs=0.2)


def test_dry_out_is_flagged_once_and_the_slowed_pipe_reprimes(tour):
    summary, run = tour
    assert summary["status"] == "completed"
    assert [step["mode"] == "dry-out" for step in summary["steps"]] == [0, 0, 0, 0, 1, 0]
    dry, wet = (e for e in summary["events"] if e["kind"] in ("dry-out", "reprime"))
    assert (dry["kind"], dry["time_s"]) == ("dry-out", summary["steps"][4]["dry_out_at_s"])
    time_s, radial_g = column(run, "device:scanner", "radial")
    around_s = [dry["time_s"], dry["time_s"] + 30, wet["time_s"]]
    assert np.interp(around_s, time_s, radial_g) == pytest.approx([8, 0.1, 0.1], abs=0.02)
    assert column(run, "device:scanner", "TC04")[1].max() < 150
    assert np.interp(wet["time_s"], *column(run, "derived:power", "power")) > 395


def test_the_chamber_can_be_held_at_a_temperature(tour):
    assert tour[0]["steps"][-1]["means"]["TC15"] == pytest.approx(70, abs=1.5)


def test_the_limit_slows_the_table_where_the_plan_does_not(tmp_path):
    plan = '[[steps]]\nset = { power = 400, acceleration = 8 }\nwait = "fixed"\ndwell = "20 min"'
    rig = Source.find("rig", "lhp").text + '[safety]\nacknowledge_within = "10 s"'
    summary = simulate(tmp_path, rig, plan)
    assert summary["status"] == "tripped"
    kinds = [event["kind"] for event in summary["events"]]
    assert kinds.index("dry-out") < kinds.index("trip")
    assert "acceleration 0.1 g" in texts(summary, "trip")[0]


def test_a_run_through_the_emulated_vxi_cards(tmp_path):
    plan = '[[steps]]\nset = { power = 300, acceleration = 2 }\nwait = "fixed"\ndwell = "3 s"'
    with emulated(tmp_path / "bench", "lhp", speed=10) as bench:
        summary = finish(
            plan_job(tmp_path, bench.rig, f'{plan}\naverage = "5 s"', simulate=False, speed=1)
        )
        assert not any(bench["controls"].levels_v.values())
    [step] = summary["steps"]
    assert summary["status"] == "completed"
    assert (step["load_w"], step["acceleration_g"]) == pytest.approx((300, 2), rel=0.03)
    assert step["means"]["flow"] == pytest.approx(0.0077, rel=0.02)


@pytest.mark.parametrize(
    ("name", "count"), [("demo", 17), ("load-sweep", 6), ("dry-out", 3), ("map", 9)]
)
def test_shipped_plans_fit_the_rig(name, count):
    _, steps = load_plan(Source.find("plan", f"lhp-{name}"), load_rig(Source.find("rig", "lhp")))
    assert len(steps) == count


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[2050, 3.8]", "[2.05, 0.0038]", "where water has 4180"),
        ('role = "vapour"', 'simulated = "vapour"', 'the role "vapour"'),
        ('role = "coolant-out"', 'role = "coolant-in"', "only one channel can"),
        ("emissivity = 0.3", "emissivity = 30", "emissivity"),
    ],
)
def test_a_faulty_rig_is_refused(tmp_path, old, new, message):
    path = file_of(tmp_path, "rig.toml", Source.find("rig", "lhp").text.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_rig(Source.find("rig", path))


@pytest.mark.parametrize(
    ("files", "hot", "cold", "power"),
    [
        (
            ["ohp-asets-1-40w.xlsx"],
            "OHP 1 Temperature 4",
            "OHP 1 Temperature 1",
            "OHP 1 Heater Power",
        ),
        (["php-water-temperatures.csv", "php-water-power.csv"], "TC-1", "TC-6", "power"),
        (["php-water-80w.xlsx"], "Te - AVG (oC)", "Tc - AVG (oC)", "Q (W)"),
        (["boiling-rod-dropouts.csv"], "T1cal (C)", "T5cal (C)", "V (V)"),
        (["boiling-rod-overshoot.csv"], "T1cal (C)", "T5cal (C)", "V (V)"),
        (["tclab-step.csv"], "T1", "T2", "Q1"),
    ],
)
def test_real_logs_without_a_dry_out_raise_no_alarm(samples, files, hot, cold, power):
    logs = read_logs([samples / "logs" / name for name in files], ReadOptions())
    series = {each.name: (log.time_s, each.values) for log in logs for each in log.columns}
    time_s = np.unique(series[hot][0] // EVERY_S) * EVERY_S
    rows = np.column_stack([time_s, *(np.interp(time_s, *series[n]) for n in (hot, cold, power))])
    detector = DryOutDetector(DryOutThresholds())
    for row in rows:
        detector.update(row[0], row[1:2], row[2:3], row[3])
        assert detector.alarm is None
