import numpy as np
import pytest

from heatbench.analysis.steady.swing import Ripple
from heatbench.app.errors import InputError
from heatbench.app.results.steady import outlook_in_words
from support.benches import BARE, LIMIT, RIG, fixed_plan, play
from support.runs import replay, texts


def look(engine, bench):
    """An action that does nothing, for the status that is taken before it."""


@pytest.fixture(scope="module")
def warming(tmp_path_factory):
    """20 W for 12 min, watched at both ends of the pipe."""
    rig = RIG.replace('["Te1"]', '["Tc", "Te1"]')
    plan = fixed_plan(20, dwell_s=720)
    return play(tmp_path_factory.mktemp("warming"), rig, plan, {200: look, 700: look})


def test_the_view_names_the_slowest_channel_and_foresees_its_end(warming):
    view = warming.statuses[200]["settling"]
    assert (view["state"], view["channel"], view["waiting_for"][0]) == ("transient", "Te1", "Te1")
    assert view["final"]["low"] < warming.channel("Te1", 700).mean() < view["final"]["high"]
    low_s, high_s = view["left_range_s"]
    assert low_s < warming.steps[0]["steady_at_s"] - 200 < high_s
    assert outlook_in_words(warming.statuses[700]["settling"], "°C") == "Steady"
    assert warming.events("forecast") == []


def test_the_result_holds_the_evidence(warming):
    evidence = warming.steps[0]["steady"]
    assert (evidence["method"], evidence["threshold_k_per_min"]) == ("trend", 0.2)
    assert evidence["waiting_for"] == []
    for channel in evidence["channels"].values():
        assert abs(channel["slope_k_per_min"]) + channel["margin_k_per_min"] < 0.2


def test_a_warning_comes_well_before_the_limit_trips(tmp_path, warming):
    high = round(warming.channel("Te1", 700).mean() - 2)
    run = play(tmp_path, BARE + LIMIT.replace("105", str(high)), fixed_plan(20, dwell_s=720))
    ((warned_s, text),) = run.events("forecast")
    assert f"past its limit of {high} °C" in text
    assert run.summary["status"] == "tripped"
    assert warned_s + 60 < run.steps[0]["end_s"]


def test_the_rig_chooses_the_method(tmp_path):
    rig = RIG.replace("[steady]", '[steady]\nmethod = "dwell"')
    (step,) = play(tmp_path, rig, fixed_plan(20, dwell_s=130)).steps
    assert step["steady_at_s"] - step["start_s"] == pytest.approx(120, abs=1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [('["Te1"]\nmethod = "flemming"', 'Did you mean "fleming"'), ('["Te1", "Te1"]', "twice")],
)
def test_a_bad_steady_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        play(tmp_path, RIG.replace('["Te1"]', text))


def test_an_oscillating_step_reports_its_period(tmp_path):
    time_s = np.arange(0, 1800, 5.0)
    hot = 60 + 2 * np.sin(2 * np.pi * time_s / 150) + np.random.default_rng(0).normal(0, 0.05, 360)
    table = np.column_stack([time_s, hot, time_s * 0 + 20])
    header = "time (s),evaporator (C),condenser (C)"
    np.savetxt(tmp_path / "log.csv", table, "%.3f", ",", header=header, comments="")
    summary = replay(tmp_path, tmp_path / "log.csv", power="40")
    (step,) = summary["steps"]
    assert step["state"] == "quasi-steady"
    assert (step["period_s"], step["amplitude_k"]) == pytest.approx((150, 2), rel=0.04)
    assert texts(summary, "steady-lost") == []


def test_a_pulsating_step_is_averaged_over_whole_periods(tmp_path, monkeypatch):
    monkeypatch.setattr("heatbench.analysis.steady.by_trend.find_cycle", lambda *_: Ripple(14, 1))
    (step,) = play(tmp_path, RIG, fixed_plan(20, dwell_s=60, average_s=30)).steps
    assert step["end_s"] - step["average_from_s"] == 3 * 14
