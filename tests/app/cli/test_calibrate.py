import json
import subprocess
import sys

import pytest

from support.calibrations import RIG, loaded, write_rig
from support.runs import COMMAND, heatbench, heatbench_json, wait_for

PRACTICE = ["--practice", "--speed", "max", "--to", "40", "--channel", "hot"]


def test_a_bath_is_saved_beside_the_rig_and_used_when_asked(tmp_path):
    rig = write_rig(tmp_path)
    found = heatbench_json("calibrate", "bath", rig, "--simulate", "--reference", "rtd", "--to", 40)
    assert (found["kind"], found["simulated"]) == ("bath", True)
    assert rig.read_text(encoding="utf-8") == RIG
    assert "a real run will refuse" in heatbench("calibrate", "use", rig, found["file"]).stdout
    assert loaded(rig).channels["hot"].calibration == found["curves"]["hot"]["polynomial"]
    assert "# the old one" in rig.read_text(encoding="utf-8")


def test_typed_readings_are_checked_and_done_fits_the_points_so_far(tmp_path):
    typed = ["", "twenty", "20,01", "", "300", "30.01", "", "40.01", "done"]
    words = ["calibrate", "bath", write_rig(tmp_path), *PRACTICE, "--json"]
    done = heatbench(*words, input="\n".join(typed) + "\n")
    assert json.loads(done.stdout)["curves"]["hot"]["reference"] == [20.01, 30.01, 40.01]
    assert '"twenty" is not a number' in done.stderr
    assert "300 °C is far from the 30 °C that was set" in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("signal", "status"), [(2, 1), (9, -9)])
def test_ctrl_c_or_a_kill_loses_no_point(tmp_path, signal, status):
    words = [*COMMAND, "calibrate", "bath", str(write_rig(tmp_path)), *PRACTICE]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(b"\n20.01\n\n30.01\n")
        process.stdin.flush()
        wait_for(lambda: b"Point 3" in process.stderr.readline())
        process.send_signal(signal)
        assert process.wait(30) == status
        assert (b"The points so far (2)" in process.stderr.read()) == (status == 1)
    (points,) = (tmp_path / "calibrations").iterdir()
    rows = points.read_text(encoding="utf-8").splitlines()
    assert [row.split(",")[0] for row in rows] == ["reference", "20.01", "30.01"]


def test_a_shipped_rig_is_refused_before_anything_is_measured(tmp_path):
    done = heatbench("calibrate", "zero", "php", "--simulate", "--use", status=2, cwd=tmp_path)
    assert "Make your own copy" in done.stderr
    assert not list(tmp_path.iterdir())
