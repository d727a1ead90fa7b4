import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

from heatbench.app.cli.commands import app
from heatbench.app.errors import InputError
from support.runs import heatbench, heatbench_json

SETTLED_S = 200 * math.log(20 * 60 / 200 / 0.01)


def write_log(path, header):
    """One step in °C, K and °F, then a stuck sensor and the power. Time starts at 5000 s."""
    time_s = np.arange(0, 1800, 2.0)
    celsius = 50 - 20 * np.exp(-time_s / 200) + np.random.default_rng(0).normal(0, 0.05, 900)
    columns = time_s + 5000, celsius, celsius + 273.15, celsius * 1.8 + 32, time_s * 0 + 20
    table = np.column_stack([*columns, time_s * 0 + 40])[:, : header.count(",") + 1]
    np.savetxt(path, table, "%.6f", ",", header=header, comments="", encoding="utf-8")
    return path


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log.csv", "time (s),T1 (°C),T2 (K),T3 (°F),T4 (°C),power (W)")


def steady(*words):
    return CliRunner().invoke(app, ["steady", *map(str, words)], catch_exceptions=False).stdout


def channels(*words):
    return json.loads(steady(*words, "--json"))["channels"]


def test_each_temperature_is_judged_in_kelvin_from_the_first_row(log):
    found = heatbench_json("steady", log)["channels"]
    stuck = found.pop("T4 (°C)")
    assert (stuck["steady_at_s"], stuck["state"]) == (None, "no-data")
    assert list(found) == ["T1 (°C)", "T2 (K)", "T3 (°F)"]
    ((at_s, state),) = {(each["steady_at_s"], each["state"]) for each in found.values()}
    assert (at_s, state) == (pytest.approx(SETTLED_S, rel=0.12), "steady")


def test_the_options_choose_column_threshold_and_method(log):
    def at_s(*words):
        (found,) = channels(log, "--column", "t1", *words).values()
        return found["steady_at_s"]

    assert at_s("--threshold", 0.1, "--window", 300) == pytest.approx(SETTLED_S - 460, rel=0.12)
    assert at_s("--method", "dwell") == 1500


def test_columns_with_neither_a_telling_name_nor_a_unit_are_taken(tmp_path):
    assert list(channels(write_log(tmp_path / "log.csv", "time,plain_07"))) == ["plain_07"]


def test_the_table_gives_a_forecast_for_what_is_unsettled(log):
    table = steady(log, "--column", "T3", "--threshold", 0.0001)
    assert "never" in table
    assert "heading for 50.0 °C" in table


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--column", "T9"], r'log\.csv: --column: no column "T9"'),
        (["--column", "power"], "is in W, not a temperature"),
        (["--method", "flemming"], 'Did you mean "fleming"'),
        (["--window", "1"], "--window: 1 s is under"),
    ],
)
def test_bad_input_is_named(log, words, cause):
    with pytest.raises(InputError, match=cause):
        steady(log, *words)


def test_a_missing_file_is_one_message(tmp_path):
    done = heatbench("steady", tmp_path / "none.csv", "--json", status=2)
    assert "none.csv" in done.stderr
    assert not done.stdout


ROD = [word for number in range(1, 6) for word in ("--column", f"T{number}cal")]


def test_a_real_overshoot_with_slow_creep_is_never_steady(samples):
    found = channels(samples / "logs" / "boiling-rod-overshoot.csv", "--column", "T0cal", *ROD)
    assert [each["spans"] for each in found.values()] == [[]] * 6


def test_real_dropouts_are_not_steady(samples):
    found = channels(samples / "logs" / "boiling-rod-dropouts.csv", *ROD)
    assert [(each["steady_at_s"] or math.inf) > 1600 for each in found.values()] == [True] * 5
