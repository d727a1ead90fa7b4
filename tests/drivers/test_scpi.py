import logging
import os
import socket
import sys
import threading
from contextlib import closing, contextmanager, suppress

import pytest
import tomlkit

from heatbench.app.engine.clock import RealClock
from heatbench.app.engine.instruments.hardware import make_device
from heatbench.drivers import DeviceError
from support.instruments import CASES, engage, next_block, on_the_wire, rig_at, rig_table
from support.runs import file_of


@pytest.fixture
def sent(caplog):
    """The lines that have gone out since the last call."""
    caplog.set_level(logging.DEBUG, "heatbench.wire")

    def lines():
        found = [each.args[2] for each in caplog.records if each.args[1] == ">"]
        caplog.clear()
        return "\n".join(found).split("\n")

    return lines


def test_a_psh_has_its_protection_armed_before_it_is_switched_on(tmp_path, sent):
    with on_the_wire(tmp_path, "psh", ovp_v=30) as (supply, _):
        supply.open()
        assert sent() == ["*IDN?"]
        supply.set_voltage(12.34)
        assert sent() == [
            *(":CHAN1:VOLT 12.34", ":CHAN1:VOLT?", ":CHAN1:CURR 6.00", ":CHAN1:CURR?"),
            *(":CHAN1:PROT:VOLT 30.00", ":CHAN1:PROT:VOLT?"),
            *(":CHAN1:PROT:CURR 1", ":CHAN1:PROT:CURR?"),
            *(":CHAN1:PROT:CLE", ":OUTP:STAT 1", ":OUTP:STAT?"),
        ]
        supply.set_voltage(0.0)
        assert sent() == [":OUTP:STAT 0", ":OUTP:STAT?"]


def test_a_psw_has_both_levels_armed(tmp_path):
    with on_the_wire(tmp_path, "psw") as (supply, bench):
        supply.open()
        supply.set_voltage(12.0)
        assert bench["it"].levels == {"voltage": 12, "current": 6, "ovp": 63, "ocp": 6}
        assert bench["it"].ocp_on


def test_only_switching_off_and_on_clears_a_trip(tmp_path):
    with on_the_wire(tmp_path, "psh", ovp_v=20) as (supply, bench):
        supply.open()
        supply.set_voltage(10.0)
        supply.set_voltage(25.0)
        supply.set_voltage(10.0)
        with pytest.raises(DeviceError, match="protection has tripped"):
            supply.read()
        supply.make_safe()
        supply.set_voltage(10.0)
        assert bench.ask("it", ":OUTP:STAT?") == "1"
        supply.make_safe()
        assert bench.ask("it", ":outp:stat 1;stat ?") == "1"
        with pytest.raises(DeviceError, match="on again"):
            supply.read()


def test_a_supply_that_refuses_its_protection_stays_off(tmp_path):
    with on_the_wire(tmp_path, "psh", ovp_v=90) as (supply, bench):
        supply.open()
        with pytest.raises(DeviceError, match=r"\(ovp_v\) reads back as 66, not 90"):
            supply.set_voltage(10.0)
        assert not bench["it"].output_on
        assert bench.ask("it", ":SYST:ERR?").startswith("-222")
        assert bench.ask("it", ":CHAN1:VOLT 12.34;VOLT ?") == "12.34"  # from the manual
        assert bench.ask("it", "VOLT 3;:SYST:ERR?").startswith("-113")  # a PSW's command


def test_a_supply_speaks_the_commands_in_its_rig_file(tmp_path, sent):
    words = {"voltage": "USET", "current": "ISET", "output": "OUT", "ovp": ""}
    with on_the_wire(tmp_path, "scpi-supply", **words) as (supply, _):
        supply.open()
        supply.set_voltage(5.0)
        assert sent() == ["*IDN?", "USET 5.00", "USET?", "ISET 6.00", "ISET?", "OUT 1", "OUT?"]


def test_a_scanner_gets_its_scan_list_after_every_conf(tmp_path, sent):
    with on_the_wire(tmp_path, "keysight") as (scanner, _):
        scanner.open()
        assert [line for line in sent() if line != "SYST:ERR?"][3:11] == [
            "CONF:VOLT:DC AUTO,(@101)",
            "VOLT:DC:NPLC 1,(@101)",
            "CONF:TEMP TC,T,(@203)",
            "UNIT:TEMP C,(@203)",
            "TEMP:TRAN:TC:RJUN:TYPE INT,(@203)",
            "TEMP:TRAN:TC:CHECK ON,(@203)",
            "TEMP:NPLC 1,(@203)",
            "ROUT:SCAN (@101,203)",
        ]


def test_a_scan_list_changed_behind_our_back_gives_no_values(tmp_path):
    with on_the_wire(tmp_path, "keysight") as (scanner, bench):
        scanner.open()
        bench.ask("it", "ROUT:SCAN (@101,102);*OPC?")
        with pytest.raises(DeviceError, match="garbled"):
            scanner.read()


def test_a_refused_setting_is_named(tmp_path):
    def too_wide(table):
        table["channels"]["it1"]["input_range_v"] = 1000

    with (
        on_the_wire(tmp_path, "keysight", too_wide) as (scanner, _),
        pytest.raises(DeviceError, match=r'refused "CONF:VOLT:DC 1000,\(@101\)": -222'),
    ):
        scanner.open()


def test_the_wrong_instrument_at_an_address_is_pointed_out(tmp_path):
    with on_the_wire(tmp_path, "psh") as (supply, bench):
        bench["it"].IDENTITY = "HEWLETT-PACKARD,34970A,0,13-2-2"
        assert "34970A" in supply.open().warnings[0]


def test_a_vxi_output_is_addressed_set_and_read_back(tmp_path, sent):
    with on_the_wire(tmp_path, "vxi-output") as (converter, bench):
        converter.open()
        sent()
        converter.set_level(5.0, "2")
        lines = sent()
        assert lines[0] == "++addr 9 105"  # secondary address 9, counted from 96
        assert [line for line in lines if not line.startswith("++")] == [
            "APPL2:VOLT 5.0000",
            "SOUR:VOLT2?",
            "OUTP2:STAT?",
        ]
        bench["it"].reset()
        with pytest.raises(DeviceError, match="channel 2 reads back as 0, not 5"):
            converter.read()


def test_a_manual_device_has_no_reading_until_one_is_typed(tmp_path):
    with on_the_wire(tmp_path, "manual") as (hand, bench):
        hand.open()
        assert hand.read().values.shape == (0, 1)
        hand.enter(12.5)
        assert hand.read().values.tolist() == [[12.5]]
        assert bench["it"].level == 12.5


@contextmanager
def serial_port_to(endpoint):
    """A pseudo-terminal with the emulator at its far end."""
    host, port = endpoint.split(":")
    near, far = os.openpty()

    def carry(take, give):
        with suppress(OSError):
            while data := take(256):
                give(data)

    with socket.create_connection((host, int(port))) as link:
        ends = [
            (link.recv, lambda d: os.write(near, d)),
            (lambda n: os.read(near, n), link.sendall),
        ]
        threads = [threading.Thread(target=carry, args=each, daemon=True) for each in ends]
        for thread in threads:
            thread.start()
        yield os.ttyname(far)
        link.shutdown(socket.SHUT_RDWR)
        os.close(far)
        for thread in threads:
            thread.join(10)
    os.close(near)


def device_at(folder, case, address):
    table = rig_table(case, timeout_s=5)
    table["devices"]["it"]["address"] = address
    rig = rig_at(file_of(folder, "serial.toml", tomlkit.dumps(table)))
    return closing(make_device(rig, "it", RealClock()))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("case", ["psh", "keysight", "tec", "keller"])
def test_the_same_drivers_work_on_a_serial_port(tmp_path, case):
    with (
        on_the_wire(tmp_path, case) as (_, bench),
        serial_port_to(bench.endpoints["it"]) as port,
        device_at(tmp_path, case, port) as device,
    ):
        device.open()
        engage(device, case)
        assert next_block(device).values[-1] == pytest.approx(CASES[case][3], rel=0.04)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a path as a port")
@pytest.mark.parametrize("case", ["psh", "tec"])
def test_a_port_that_is_not_there_is_explained(tmp_path, case):
    with (
        device_at(tmp_path, case, str(tmp_path / "ttyUSB9")) as device,
        pytest.raises(DeviceError, match="There is no such port"),
    ):
        device.open()
