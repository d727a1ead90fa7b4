"""Against Aravis's fake camera, which is given a FLIR's features. test_flir.py runs these."""

import fcntl
import socket
import struct
import subprocess
from contextlib import closing, contextmanager
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import tomlkit

from heatbench.app.engine.clock import RealClock
from heatbench.app.engine.instruments.checking import try_device
from heatbench.app.engine.instruments.hardware import make_device
from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import Source
from heatbench.drivers import DeviceError
from support.instruments import eventually, rig_at
from support.runs import file_of, simulate, wait_for

_SET_FLAGS, _UP = 0x8914, 0x41


@pytest.fixture(scope="module", autouse=True)
def loopback_alone():
    assert not any(each.isup for each in psutil.net_if_stats().values()), "run test_flir.py"
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))


def _register(name, address, kind="IntReg"):
    sign = "<Sign>Unsigned</Sign>" * (kind == "IntReg")
    return (
        f'<{kind} Name="{name}"><Address>{address:#x}</Address><Length>4</Length>'
        "<AccessMode>RW</AccessMode><pPort>Device</pPort><Cachable>NoCache</Cachable>"
        f"{sign}<Endianess>BigEndian</Endianess></{kind}>"
    )


def _feature(kind, name, address, inside):
    node = f'<{kind} Name="{name}">{inside}<pValue>{name}Reg</pValue></{kind}>'
    return node + _register(f"{name}Reg", address)


def _choice(name, address, *words, **numbered):
    values = {word: number for number, word in enumerate(words)} | numbered
    entries = (f'<EnumEntry Name="{w}"><Value>{v}</Value></EnumEntry>' for w, v in values.items())
    return _feature("Enumeration", name, address, "".join(entries))


# The fake's own registers lie below 0x200. From 0x8000 it merely remembers what is written.
COMMON = [
    _feature("Integer", "Width", 0x100, "<Min>1</Min><Max>640</Max>"),
    _feature("Integer", "Height", 0x104, "<Min>1</Min><Max>512</Max>"),
    _choice("PixelFormat", 0x128, Mono8=0x01080001, Mono16=0x01100007),
    _feature("Command", "AcquisitionStart", 0x124, "<CommandValue>1</CommandValue>"),
    _feature("Command", "AcquisitionStop", 0x124, "<CommandValue>0</CommandValue>"),
    _register("FramePeriod", 0x138),
    '<Converter Name="AcquisitionFrameRate"><FormulaTo>1000000 / FROM</FormulaTo>'
    "<FormulaFrom>1000000.0 / TO</FormulaFrom><pValue>FramePeriod</pValue></Converter>",
    '<IntSwissKnife Name="PayloadSize"><pVariable Name="W">Width</pVariable>'
    '<pVariable Name="H">Height</pVariable><Formula>W * H * 2</Formula></IntSwissKnife>',
    _register("ObjectEmissivity", 0x8010, "FloatReg"),
    _register("ReflectedTemperature", 0x8014, "FloatReg"),
    '<Port Name="Device"/>',
]
A655 = [
    _choice("IRFormat", 0x8000, "Radiometric", "TemperatureLinear100mK", "TemperatureLinear10mK"),
    _choice("NUCMode", 0x8004, "Off", "Automatic"),
]
A65 = [
    _choice("TemperatureLinearMode", 0x8000, "Off", "On"),
    _choice("TemperatureLinearResolution", 0x8008, "Low", "High"),
    _choice("NUCMode", 0x8004, "Manual", "Automatic", "External"),
]


@contextmanager
def fake_camera(folder, features, *words):
    description = folder / "camera.xml"
    description.write_text(
        '<?xml version="1.0"?><RegisterDescription ModelName="Fake" VendorName="Test" '
        f'SchemaMajorVersion="1" SchemaMinorVersion="1">{"".join(COMMON + features)}'
        "</RegisterDescription>",
        encoding="utf-8",
    )
    command = ["arv-fake-gv-camera-0.8", "-i", "127.0.0.1", "-g", description, *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            sockets = psutil.Process(process.pid).net_connections
            wait_for(lambda: ("127.0.0.1", 3956) in [each.laddr for each in sockets("udp")])
            yield process
        finally:
            process.kill()


def camera_rig(folder, size=(208, 112), rate_hz=18, **options):
    infrared = Source.find("rig", "php").table()["infrared"] | {"window": "5 s"}
    camera = {"kind": "camera", "driver": "flir-gige", "address": "127.0.0.1", "rate_hz": rate_hz}
    camera |= {"width_px": size[0], "height_px": size[1], "options": options}
    table = {
        "devices": {"camera": camera, "hand": {"kind": "manual", "rate_hz": 1}},
        "channels": {"room": {"device": "hand", "unit": "°C"}},
        "infrared": infrared,
    }
    return file_of(folder, "camera.toml", tomlkit.dumps(table))


def camera_of(folder, **settings):
    return closing(make_device(rig_at(camera_rig(folder, **settings)), "camera", RealClock()))


def next_frames(camera):
    return wait_for(lambda: len((frames := camera.read()).time_s) and frames)


def test_full_frames_stream_into_a_recorded_run(tmp_path):
    rig = camera_rig(tmp_path, (640, 512), emissivity=0.92, packet_bytes=8000)
    step = {"wait": "fixed", "dwell": "1 s", "average": "5 s", "capture_length": "5 s"}
    plan = tomlkit.dumps({"steps": [step | {"captures": 1}]})
    with fake_camera(tmp_path, A655):
        summary = simulate(tmp_path, rig, plan, simulate=False, speed=None)
    blocks = list(RunReader(tmp_path / "run").frames())
    time_s = np.concatenate([each.time_s for each in blocks])
    assert summary["status"] == "completed"
    assert {(each.counts.shape[1:], each.kelvin_per_count) for each in blocks} == {
        ((512, 640), 0.01)
    }
    assert np.diff(time_s).min() > 0
    assert 20 < len(time_s) <= 92  # 90 were taken, if the fake had the processor to itself
    for counts in (each.counts for each in blocks):  # it draws a diagonal ramp
        assert counts.std() > 0
        assert (counts[:, 1:, :-1] == counts[:, :-1, 1:]).all()


@pytest.mark.parametrize(
    ("features", "coarse", "kelvin_per_count", "held"),
    [(A655, True, 0.1, "Off"), (A65, False, 0.04, "Manual"), (A65, True, 0.4, "Manual")],
)
def test_each_family_is_made_temperature_linear(tmp_path, features, coarse, kelvin_per_count, held):
    settings = {"above_380_c": coarse, "emissivity": 0.92, "reflected_c": 20, "left_px": 9}
    with fake_camera(tmp_path, features), camera_of(tmp_path, **settings) as camera:
        assert camera.open().rate_hz == pytest.approx(18, rel=1e-3)
        camera.allow_shutter(False)
        camera.start()
        frames = next_frames(camera)
        assert (frames.counts.shape[1:], frames.kelvin_per_count) == ((112, 208), kelvin_per_count)
        camera.open()
        assert len(camera.read().time_s) == 0
        assert camera._camera.get_enum("NUCMode") == held
        assert camera._camera.get_float("ObjectEmissivity") == pytest.approx(0.92)
        assert camera._camera.get_float("ReflectedTemperature") == pytest.approx(293.15)
        camera.allow_shutter(True)
        assert camera._camera.get_enum("NUCMode") == "Automatic"


def test_check_reads_a_camera_and_refuses_one_that_gives_no_temperatures(tmp_path):
    rig = rig_at(camera_rig(tmp_path))
    with fake_camera(tmp_path, A655):
        finding = try_device(rig, "camera")
    assert finding.sound
    assert "no emissivity" in finding.warnings[0]
    with fake_camera(tmp_path, []):
        assert "no temperature-linear output" in try_device(rig, "camera").error


def test_frames_that_lost_packets_are_refused_and_counted(tmp_path):
    with (
        fake_camera(tmp_path, A655, "-r", "3"),
        camera_of(tmp_path, packet_bytes=1400, timeout_s=5) as camera,
    ):
        camera.open()
        camera.start()
        seen = SimpleNamespace(whole=0, refused=0)
        while not (seen.whole and seen.refused):
            frames = wait_for(
                lambda: ((f := eventually(camera.read)).refused or len(f.time_s)) and f
            )
            seen.whole, seen.refused = (
                seen.whole + len(frames.time_s),
                seen.refused + frames.refused,
            )
            assert (frames.counts[:, 1:, :-1] == frames.counts[:, :-1, 1:]).all()


def test_a_camera_that_dies_raises_and_comes_back_later_in_time(tmp_path):
    with camera_of(tmp_path, timeout_s=0.3) as camera:
        with fake_camera(tmp_path, A655) as process:
            eventually(lambda: (camera.open(), camera.start()))
            before = eventually(lambda: next_frames(camera))
            process.kill()
            with pytest.raises(DeviceError):
                wait_for(lambda: camera.read() is None)
        with fake_camera(tmp_path, A655):
            eventually(lambda: (camera.open(), camera.start()))
            assert eventually(lambda: next_frames(camera)).time_s[0] > before.time_s[-1]
            camera.close()
