"""One contract for every driver, on the wire, and for the simulated twin that stands in for it."""

import math

import numpy as np
import pytest

from heatbench.app.engine.instruments.emulation import EMULATORS
from heatbench.drivers import DeviceError, LimitError
from heatbench.drivers.catalogue import BUILT_IN
from support.instruments import CASES, engage, next_block, of_kind, on_the_wire, twin
from support.runs import wait_for


@pytest.fixture(params=["wire", "twin"])
def device(request, case, tmp_path):
    if request.param == "twin":
        yield twin(tmp_path, case)
    else:
        with on_the_wire(tmp_path, case) as (device, _):
            yield device


def test_the_cases_cover_every_driver():
    covered = {case[0].get("driver", "manual") for case in CASES.values()}
    assert covered == EMULATORS.keys() == BUILT_IN.keys() - {"flir-gige"}  # see test_flir.py


@pytest.mark.parametrize("case", of_kind("reader", "cooler", "manual"))
def test_it_reads_the_plant_in_rising_time_across_a_reconnection(device, case):
    blocks = []
    for _ in range(2):
        assert device.open().text
        engage(device, case)
        blocks.append(next_block(device))
        device.close()
        device.close()
    assert (np.diff(np.concatenate([block.time_s for block in blocks])) > 0).all()
    for block in blocks:
        assert block.values.shape == block.quality.shape == (len(block.time_s), len(CASES[case][3]))
        assert block.quality.dtype == np.uint8
        assert not block.quality.any()
        assert block.values[-1] == pytest.approx(CASES[case][3], rel=0.03)


@pytest.mark.parametrize("case", of_kind("supply"))
def test_a_supply_opens_off_and_gives_what_is_set(device, case):
    assert device.open().text
    assert next_block(device).values[-1] == pytest.approx([0, 0], abs=0.03)
    engage(device, case)
    wait_for(lambda: next_block(device).values[-1] == pytest.approx(CASES[case][3], rel=0.04))
    device.make_safe()


@pytest.mark.parametrize("case", of_kind("supply", "cooler", "analog-output"))
def test_a_demand_out_of_range_is_refused(device, case):
    device.open()
    kind, terminal = CASES[case][0]["kind"], CASES[case][2].get("terminal", "")
    for value in (-50.0, 150.0, math.nan, math.inf):
        with pytest.raises(LimitError):
            if kind == "supply":
                device.set_voltage(value)
            else:
                (device.set_temperature if kind == "cooler" else device.set_level)(value, terminal)
    engage(device, case)
    device.make_safe()
    device.make_safe()
    assert device.read().values.shape[1] == len(CASES[case][1])


def _is_on(bench, case):
    emulator, (device, _, output, _) = bench["it"], CASES[case]
    if device["kind"] == "analog-output":
        return emulator.levels_v[output["terminal"]] != 0
    return emulator.output_on if device["kind"] == "supply" else emulator.target_c() is not None


@pytest.mark.parametrize("case", of_kind("supply", "cooler", "analog-output"))
def test_opening_and_closing_change_no_output_and_safe_is_confirmed(tmp_path, case):
    with on_the_wire(tmp_path, case) as (device, bench):
        device.open()
        device.read()
        assert not _is_on(bench, case)
        engage(device, case)
        device.close()
        device.open()
        assert _is_on(bench, case)
        device.make_safe()
        assert not _is_on(bench, case)
        bench.down("it")
        with pytest.raises(DeviceError):
            device.make_safe()
        bench.up("it")
        device.open()
