import sys
from contextlib import closing

import numpy as np
import pytest

from heatbench.app.engine.clock import RealClock
from heatbench.app.engine.instruments.hardware import make_device
from heatbench.app.errors import InputError
from heatbench.drivers import DeviceError, Quality
from support.instruments import eventually, next_block, on_the_wire, rig_at
from support.runs import wait_for


def thirteen_couples(rate_hz):
    def change(table):
        first = table["channels"]["it0"]
        table["channels"] = {f"T{n}": first | {"input": f"Mod1/ai{n}"} for n in range(13)}
        table["devices"]["it"]["rate_hz"] = rate_hz

    return change


def volts_only(rate_hz):
    def change(table):
        del table["channels"]["it0"]
        table["devices"]["it"]["rate_hz"] = rate_hz

    return change


def test_an_ni_9213_asked_for_300_hz_is_said_to_repeat(tmp_path):
    with on_the_wire(tmp_path, "ni-input", thirteen_couples(300)) as (daq, _):
        identity, values = daq.open(), []
        wait_for(lambda: values.extend(daq.read().values[:, 0]) or len(values) > 60)
    assert identity.rate_hz == pytest.approx(1 / (15 * 740e-6))
    assert "repeats each 3.3 times" in identity.warnings[0]
    assert len(values) / len(set(values)) == pytest.approx(3.3, abs=0.2)


@pytest.mark.parametrize(("rate_hz", "fast"), [(1, False), (10, True), (90, True)])
def test_the_finest_mode_that_keeps_up_is_chosen(tmp_path, rate_hz, fast):
    with on_the_wire(tmp_path, "ni-input", thirteen_couples(rate_hz)) as (daq, bench):
        identity = daq.open()
        assert (identity.rate_hz, identity.warnings) == (rate_hz, ())
        assert [task.fast for task in bench["it"].tasks.values()] == [fast]


def test_the_true_rate_is_read_back(tmp_path):
    with on_the_wire(tmp_path, "ni-input", volts_only(1500)) as (daq, bench):
        bench["it"].products["Mod2"] = "NI 9239"
        identity = daq.open()
        assert identity.rate_hz == pytest.approx(50_000 / 31)
        assert "1612.9 Hz" in identity.warnings[0]
        block = wait_for(lambda: len((found := daq.read()).time_s) > 9 and found)
        assert np.diff(block.time_s) == pytest.approx(31 / 50_000, rel=0.2)
    with on_the_wire(tmp_path, "ni-input", volts_only(18)) as (daq, bench):
        bench["it"].products["Mod2"] = "NI 9239"
        with pytest.raises(DeviceError, match=r"Set rate_hz = 1612\.9"):
            daq.open()


def test_an_overflow_is_reported_and_sampling_starts_again(tmp_path):
    with on_the_wire(tmp_path, "ni-input") as (daq, bench):
        daq.open()
        before = next_block(daq)
        bench["it"].overflow()
        with pytest.raises(DeviceError, match="some are lost"):
            daq.read()
        assert next_block(daq).time_s[0] > before.time_s[-1]


def test_an_open_couple_shows_by_its_value_where_the_module_does_not_report_it(tmp_path):
    with on_the_wire(tmp_path, "ni-input") as (daq, bench):
        bench["it"].GetReadAttributeBool = lambda _: {"value": False}
        bench.fault("it", "overload")
        daq.open()
        assert next_block(daq).quality[-1, 0] == Quality.OPEN_SENSOR


def test_a_wrong_module_name_is_explained(tmp_path):
    with on_the_wire(tmp_path, "ni-input") as (daq, bench):
        del bench["it"].products["Mod2"]
        with pytest.raises(DeviceError, match=r"no such module\. NI MAX shows the names"):
            daq.open()


def test_the_task_of_a_dead_run_does_not_keep_the_module(tmp_path):
    with on_the_wire(tmp_path, "ni-input") as (dead, bench):
        dead.open()
        with closing(make_device(rig_at(bench.rig), "it", RealClock())) as daq:
            daq.open()
            assert not next_block(daq).quality.any()


def test_a_chassis_with_a_watchdog_goes_to_the_safe_level_in_silence(tmp_path):
    def safe_at_one(table):
        table["outputs"]["out"]["safe"] = 1

    with on_the_wire(tmp_path, "ni-output", safe_at_one) as (daq, bench):
        chassis = bench["it"]
        assert "no watchdog" in daq.open().warnings[0]
        chassis.products["cDAQ1"] = "cDAQ-9185"
        assert daq.open().warnings == ()
        daq.set_level(7.0, "Mod3/ao0")
        daq.read()
        (watchdog,) = (task for task in chassis.tasks.values() if task.watchdog_s == 10)
        watchdog.started_s -= 11
        wait_for(lambda: chassis.levels_v["Mod3/ao0"] == 1.0)
        with pytest.raises(DeviceError, match="watchdog ran out"):
            daq.read()
        daq.open()
        daq.set_level(2.0, "Mod3/ao0")
        daq.close()
        assert (chassis.tasks, chassis.levels_v["Mod3/ao0"]) == ({}, 2.0)


def test_a_missing_library_says_what_to_install(monkeypatch):
    import nidaqmx

    def absent(*_, **__):
        raise nidaqmx.errors.DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(nidaqmx.utils, "_select_interpreter", absent)
    with pytest.raises(DeviceError, match="python -m nidaqmx installdriver"):
        make_device(rig_at("php"), "thermocouples", RealClock()).open()
    monkeypatch.setitem(sys.modules, "nidaqmx", None)
    with pytest.raises(InputError, match=r'thermocouples: .* pip install "nidaqmx\[grpc\]"'):
        make_device(rig_at("php"), "thermocouples", RealClock())


def test_a_stall_that_the_buffer_covers_loses_no_reading(tmp_path):
    with on_the_wire(tmp_path, "ni-input", timeout_s=0.3) as (daq, bench):
        eventually(daq.open)
        (task,) = bench["it"].tasks.values()
        started_s, before = task.started_s, eventually(lambda: next_block(daq))
        bench.fault("it", "stall")
        for _ in range(2):
            with pytest.raises(DeviceError):
                daq.read()
        bench.fault("it", None)
        after = eventually(lambda: next_block(daq))
    assert task.started_s == started_s
    assert len(after.time_s) >= 5
    assert after.time_s[0] - before.time_s[-1] == pytest.approx(0.1, abs=0.02)


def test_another_module_under_the_same_name_is_told_by_its_serial(tmp_path):
    with on_the_wire(tmp_path, "ni-input") as (daq, bench):
        first = daq.open()
        assert daq.open().matches(first)
        bench["it"].serial += 16
        other = daq.open()
    assert (other.text == first.text, other.matches(first)) == (True, False)
