"""Runs flir_cases.py in a network namespace that has nothing but loopback.

Even when told to use 127.0.0.1, Aravis's fake also listens for broadcasts, and would answer a
lab's real camera software. Its port is fixed, too.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ISOLATED = ["unshare", "--map-root-user", "--net"]


@pytest.mark.xdist_group("camera")
def test_the_flir_driver_against_the_fake_camera(tmp_path):
    if not shutil.which("arv-fake-gv-camera-0.8"):
        pytest.skip("needs Aravis's fake camera, from aravis-tools")
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"], check=False).returncode:
        pytest.skip("needs a network namespace, to keep the fake camera off the network")
    cases = Path(__file__).with_name("flir_cases.py")
    options = ["-q", "-p", "no:cacheprovider", "--timeout=60", f"--basetemp={tmp_path / 'cases'}"]
    command = [*ISOLATED, sys.executable, "-m", "pytest", *options, cases]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stdout + done.stderr
