import json
from datetime import datetime
from functools import cache

import numpy as np
import pytest

from heatbench.app.files import find_column, guess_roles, read_log, read_logs

load = cache(read_log)
# From first_time to last_time in expected.json.
DURATIONS_S = {
    "php-water-temperatures.csv": 19 * 86400 - (7 * 3600 + 16 * 60 + 40),
    "php-water-power.csv": 19 * 86400 - (7 * 3600 + 16 * 60 + 38),
    "php-water-80w.xlsx": 3623,
    "ohp-asets-1-40w.xlsx": 7199,
    "ohp-asets-3-runaway.xlsx": 7199,
    "boiling-rod-dropouts.csv": 3212.761576,
    "boiling-rod-overshoot.csv": 1714.048323,
    "tclab-step.csv": 900.02,
    "benchlink-34972a-utf16.csv": 7049.984,
    "keysight-usb-log.csv": 2189.666,
    "keyence-nr500-shiftjis.csv": 8829,
    "picolog-adc.csv": 308,
    "labview-decimal-comma.lvm": 9 * 3.90625e-5,
    "labview-comments-cp1252.lvm": 9.723275,
    "labview-long-single-header.lvm": 16383 * 0.000977,
    "labview-three-segments.lvm": 2,
    "daqmx-raw-scaled.tdms": 0.03998,
    "labview-big-endian.tdms": 3.499,
}


@pytest.fixture(scope="module")
def expected(samples):
    return json.loads((samples / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", DURATIONS_S)
def test_reference_values(samples, expected, name):
    reference, log = expected[f"logs/{name}"]["reference"], load(samples / "logs" / name)
    values = {column.name: column.values for column in log.columns}[reference["mean_of"]]
    assert len(log.time_s) == reference["rows"]
    assert np.isfinite(values).sum() == reference.get("mean_count", reference["rows"])
    assert np.nanmean(values) == pytest.approx(reference["mean"], rel=2e-8)
    assert log.time_s[[0, -1]] == pytest.approx([0, DURATIONS_S[name]], abs=1e-6)
    assert (np.diff(log.time_s) >= 0).all()


def test_every_log_among_the_samples_is_covered(expected):
    assert {name for name in expected if name.startswith("logs/")} == {
        f"logs/{name}" for name in DURATIONS_S
    }


@pytest.mark.parametrize("name", ["daqmx-raw-scaled.tdms", "labview-big-endian.tdms"])
def test_tdms_channels_are_scaled(samples, expected, name):
    reference, log = expected[f"logs/{name}"]["reference"], load(samples / "logs" / name)
    assert len(log.columns) == reference["channels"]
    ends = [reference["first_value"], reference["last_value"]]
    assert log.columns[0].values[[0, -1]] == pytest.approx(ends)


@pytest.mark.parametrize(
    ("name", "window"),
    [("php-water-80w.xlsx", "last_20_rows"), ("ohp-asets-1-40w.xlsx", "last_1801_rows")],
)
def test_means_of_the_last_rows(samples, expected, name, window):
    reference, log = expected[f"logs/{name}"]["reference"][window], load(samples / "logs" / name)
    hot = guess_roles(log.columns).evaporator or ["OHP 1 Temperature 4"]
    values = [find_column(log.columns, name).values[-reference["rows"] :] for name in hot]
    assert np.mean(values) == pytest.approx(reference["evaporator_mean"], rel=1e-6)


def test_open_channels_are_missing(samples, expected):
    log = load(samples / "logs/benchlink-34972a-utf16.csv")
    missing = sum(np.isnan(column.values).sum() for column in log.columns)
    assert missing == expected["logs/benchlink-34972a-utf16.csv"]["reference"]["overload_cells"]
    assert log.start == datetime(2023, 4, 7, 9, 39, 6, 273000)


def test_two_instruments_give_the_resistance_of_each_run(samples, expected):
    about = expected["logs/php-water-temperatures.csv"]
    paths = [samples / f"logs/php-water-{part}.csv" for part in ("temperatures", "power")]
    temperatures, power = read_logs(paths)
    assert (temperatures.time_s[0], power.time_s[0]) == (1, 0)

    def mean(log, names, end_s):
        rows = (log.time_s > end_s - 600) & (log.time_s <= end_s)
        return np.mean([find_column(log.columns, name).values[rows] for name in names])

    for run in about["reference"]["runs"]:
        end_s = (
            datetime.fromisoformat(f"{run['date']} {run['end']}") - power.start
        ).total_seconds()
        hot, cold = (
            mean(temperatures, about["columns"][end], end_s) for end in ("evaporator", "condenser")
        )
        resistance = (hot - cold) / mean(power, ["power"], end_s)
        assert resistance == pytest.approx(run["resistance_k_per_w"], rel=2e-3)


def test_roles(samples):
    def roles(name):
        return guess_roles(load(samples / "logs" / name).columns)

    php = roles("php-water-80w.xlsx")
    assert php.evaporator == tuple(f"Evaporator {n} (oC)" for n in range(1, 6))
    assert php.condenser == tuple(f"Condenser {n} (oC)" for n in range(1, 5))
    assert set(php.temperatures) == {*php.evaporator, *php.condenser}
    assert (php.power, php.pressures) == (("Q (W)",), ("Pressure (mm of Hg)",))
    rod = roles("boiling-rod-dropouts.csv")
    assert (rod.power, rod.voltage, rod.current) == ((), "V (V)", "I (A)")
    asets = roles("ohp-asets-1-40w.xlsx")
    assert (asets.evaporator, asets.condenser, asets.power) == ((), (), ("OHP 1 Heater Power",))
    assert (len(asets.temperatures), asets.voltage) == (24, None)
    assert roles("php-water-temperatures.csv").condenser == ()
    assert len(roles("keyence-nr500-shiftjis.csv").temperatures) == 9
    assert roles("tclab-step.csv").power == ()
