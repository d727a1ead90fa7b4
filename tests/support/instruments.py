"""A small rig around each driver, and its device on the wire to an emulator."""

import time
from contextlib import closing, contextmanager

import tomlkit

from heatbench.app.engine.clock import RealClock
from heatbench.app.engine.instruments.hardware import make_device
from heatbench.app.rig.loading import Source, load_rig
from heatbench.drivers import DeviceError

from .emulated import emulated
from .runs import wait_for

# The cold plant stands at 22 °C, where methanol's vapour pressure is 14.5 kPa. These are the raw
# readings: they differ so much that one taken for another would show.
ROOM_C, TRANSDUCER_V, PRESSURE_BAR = 22.0, 1.45, 0.145


def _temperature(source, **keys):
    return {"input": source, "unit": "°C", "simulated": "ambient", **keys}


def _pressure(source, kpa=10):
    where = "evaporator-pressure"
    return {"input": source, "unit": "kPa", "calibration": [0, kpa], "simulated": where}


def _reader(driver, couple, volts):
    channels = [_temperature(couple, thermocouple="T"), _pressure(volts)]
    return {"kind": "reader", "driver": driver}, channels, None, [ROOM_C, TRANSDUCER_V]


def _supply(driver):
    channels = [{"input": "voltage", "unit": "V"}, {"input": "current", "unit": "A"}]
    output = {"measured": "watts", "heater_ohm": 9, "max": 100}
    device = {"kind": "supply", "driver": driver, "max_v": 60, "max_a": 6}
    return device, channels, output, [18.0, 18.0 / 9.25]


def _analog(driver, terminal):
    output = {"terminal": terminal, "unit": "°C", "max": 10}
    return {"kind": "analog-output", "driver": driver}, [], output, []


# By name: the device, its channels, its output, and what it reads once `engage` has been called.
CASES = {
    "ni-input": _reader("ni-daqmx", "Mod1/ai0", "Mod2/ai0"),
    "keysight": _reader("keysight-34970a", "203", "101"),
    "vxi-input": _reader("vxi-e1411b", "112", "100"),
    "scpi-reader": (
        {"kind": "reader", "driver": "scpi-reader"},
        [_temperature("MEAS:TEMP?"), _pressure("MEAS:VOLT:DC? 10")],
        None,
        [ROOM_C, TRANSDUCER_V],
    ),
    "keller": (
        {"kind": "reader", "driver": "keller-30"},
        [_pressure("1/P1", 100), _temperature("1/TOB1"), _pressure("2/P1", 100)],
        None,
        [PRESSURE_BAR, ROOM_C, PRESSURE_BAR],
    ),
    "psh": _supply("gw-instek-psh"),
    "psw": _supply("gw-instek-psw"),
    "scpi-supply": _supply("scpi-supply"),
    "tec": (
        {"kind": "cooler", "driver": "meerstetter-tec"},
        [_temperature("object"), _pressure("sink2")],
        {"min": 5, "max": 40},
        [ROOM_C, TRANSDUCER_V],
    ),
    "ni-output": _analog("ni-daqmx", "Mod3/ao0"),
    "vxi-output": _analog("vxi-e1418a", "2"),
    "manual": ({"kind": "manual"}, [_temperature("")], {"unit": "°C", "max": 40}, [ROOM_C]),
}


def of_kind(*kinds):
    return [name for name, case in CASES.items() if case[0]["kind"] in kinds]


def rig_table(case, name="it", rate_hz=10, **options):
    """The device is called `name`, and its channels `name0`, `name1` and so on."""
    device, channels, output, _ = CASES[case]
    table = {
        "simulation": "php",
        "devices": {name: device | {"rate_hz": rate_hz, "options": options}},
        "channels": {f"{name}{n}": {"device": name, **each} for n, each in enumerate(channels)},
    }
    if output:
        table["outputs"] = {"out": {"device": name, **output}}
    if device["kind"] in ("supply", "analog-output"):
        table["devices"]["spare"] = {"kind": "manual", "rate_hz": 1}
        table["channels"]["room"] = {"device": "spare", "unit": "°C"}
    if device["kind"] == "supply":
        table["derived"] = {"watts": {"formula": f"{name}0 * {name}1", "unit": "W"}}
        table["limits"] = [{"channels": ["room"], "high": 100}]
    return table


def rig_at(path):
    return load_rig(Source.find("rig", str(path)))


@contextmanager
def on_the_wire(folder, case, change=lambda table: None, **options):
    """The real driver, not yet opened, and the emulated bench that it reaches."""
    table = rig_table(case, **({} if case == "manual" else {"timeout_s": 5} | options))
    change(table)
    with (
        emulated(folder, tomlkit.dumps(table)) as bench,
        closing(make_device(rig_at(bench.rig), "it", RealClock())) as device,
    ):
        yield device, bench


def engage(device, case):
    match CASES[case][0]["kind"]:
        case "supply":
            device.set_voltage(18.0)
        case "cooler":
            device.set_temperature(ROOM_C)
        case "analog-output":
            device.set_level(7.0, CASES[case][2]["terminal"])
        case "manual":
            device.enter(ROOM_C)


def next_block(device):
    return wait_for(lambda: len((block := device.read()).time_s) and block)


def eventually(action):
    """With a short timeout, a sound instrument on a busy computer may also miss a turn."""
    deadline = time.monotonic() + 60
    while True:
        try:
            return action()
        except DeviceError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.01)
