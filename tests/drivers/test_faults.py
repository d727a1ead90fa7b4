"""Bad days: each ends in a gap and a reconnection, and never in a wrong value."""

from contextlib import suppress

import numpy as np
import pytest
import tomlkit

from heatbench.app.record.reader import RunReader
from heatbench.drivers import DeviceError, Quality
from support.emulated import emulated
from support.instruments import (
    CASES,
    engage,
    eventually,
    next_block,
    of_kind,
    on_the_wire,
    rig_table,
)
from support.runs import plan_job, running, texts, wait_for

LINK_FAULTS = ["stall", "late", "garble", "drop"]
TIMEOUT_S = 0.06


def _assert_true_or_flagged(block, case):
    expected = np.broadcast_to(CASES[case][3], block.values.shape)
    good = block.quality == 0
    assert block.values[good] == pytest.approx(expected[good], rel=0.04)
    assert np.isnan(block.values[~good]).all()


def _fails(device, case):
    try:
        block = device.read()
    except DeviceError:
        return True
    _assert_true_or_flagged(block, case)
    return False


def _reconnect(device, case):
    with suppress(DeviceError):
        device.close()
    device.open()
    if CASES[case][0]["kind"] == "supply":
        device.make_safe()  # as the engine does with a supply that was lost
    engage(device, case)


@pytest.mark.parametrize("case", [name for name in CASES if name != "manual"])
def test_a_faulty_link_raises_and_the_next_readings_are_true(tmp_path, case):
    with on_the_wire(tmp_path, case, timeout_s=TIMEOUT_S) as (device, bench):
        bench["it"].late_s = 0.25 if case in ("keysight", "vxi-input") else 1.5 * TIMEOUT_S
        eventually(lambda: _reconnect(device, case))
        for fault in LINK_FAULTS:
            bench.fault("it", fault)
            wait_for(lambda: _fails(device, case))
            bench.fault("it", None)
            if fault == "drop":
                eventually(lambda: _reconnect(device, case))
            for _ in range(3):  # otherwise on the same connection, where the late reply waits
                wait_for(lambda: not _fails(device, case))
        with suppress(DeviceError):
            device.close()


@pytest.mark.parametrize("case", of_kind("reader"))
def test_an_overload_is_flagged_in_its_own_channel(tmp_path, case):
    with on_the_wire(tmp_path, case) as (device, bench):
        device.open()
        bench.fault("it", "overload")
        block = next_block(device)
        couple = "thermocouple" in CASES[case][1][0]
        assert block.quality[-1, 0] == (Quality.OPEN_SENSOR if couple else Quality.OVER_RANGE)
        _assert_true_or_flagged(block, case)
        assert not block.quality[:, 1:].any()
        bench.fault("it", None)
        bench["it"].twin.open_inputs = {1}
        assert list(next_block(device).quality[-1, :2]) == [Quality.GOOD, Quality.OVER_RANGE]


@pytest.mark.parametrize("case", of_kind("supply", "cooler"))
def test_a_tripped_output_says_so(tmp_path, case):
    with on_the_wire(tmp_path, case) as (device, bench):
        device.open()
        engage(device, case)
        bench.fault("it", "overload")
        with pytest.raises(DeviceError, match=r"protection has tripped|error 134: .* that sensor"):
            device.read()


@pytest.mark.parametrize("case", [*of_kind("supply"), "vxi-output"])
def test_a_heater_that_hears_but_cannot_be_heard_is_still_switched_off(tmp_path, case):
    with on_the_wire(tmp_path, case, timeout_s=TIMEOUT_S) as (device, bench):
        eventually(lambda: _reconnect(device, case))
        device.close()
        bench.fault("it", "garble")
        with pytest.raises(DeviceError):
            device.open()
        it = bench["it"]
        wait_for(lambda: not (it.levels_v["2"] if case == "vxi-output" else it.output_on))


def test_a_run_records_each_fault_as_a_gap_and_reconnects(tmp_path):
    names = {case.replace("-", "_"): case for case in of_kind("reader")}
    tables = [rig_table(case, name, timeout_s=TIMEOUT_S) for name, case in names.items()]
    rig = {"simulation": "php"}
    for part in ("devices", "channels"):
        rig[part] = {key: value for table in tables for key, value in table[part].items()}
    plan = '[[steps]]\nwait = "fixed"\ndwell = "1 h"\n'

    def patient(bench):
        for device in bench.readers.values():
            device.open = lambda connect=device.open: eventually(connect)
        return bench

    with emulated(tmp_path, tomlkit.dumps(rig)) as bench:
        job = plan_job(tmp_path, bench.rig, plan, simulate=False, speed=None)
        with running(job, patient) as run:
            reader = RunReader(run.folder)
            wait_for(
                lambda: all(reader.extent(name)[0] for name in reader.streams if "device" in name)
            )
            for name, fault in zip(names, [*LINK_FAULTS, "stall"], strict=True):
                bench[name].late_s = 0.5
                bench.fault(name, fault)
            run.until(
                lambda status: sum("Lost the link" in w for w in status["warnings"]) == len(names)
            )
            for name in names:
                bench.fault(name, "overload")
            wait_for(lambda: {g["source"] for g in reader.gaps()} >= {f"{n}0" for n in names})
            run.engine.request_stop("Enough")
            summary = run.summary()
    for name, case in names.items():
        assert f"{name} is connected again" in texts(summary, "reconnected")
        assert any(gap["source"] == name and gap["end_s"] for gap in reader.gaps())
        (stream,) = (each for each, info in reader.streams.items() if info.source == name)
        for block in reader.blocks(stream):
            _assert_true_or_flagged(block, case)
