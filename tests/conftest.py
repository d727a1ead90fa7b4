import gc
import json
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # the tests leave this computer's power settings alone
os.environ.pop("HEATBENCH_NOTIFY", None)

settings.register_profile("quick", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("quick")

SAMPLES = Path(__file__).resolve().parents[2] / "shared" / "samples"


def pytest_collection_finish():
    gc.freeze()  # so that the collections below are quick


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """As in the application, widgets are collected only in their own thread."""
    if "qapp" not in item.fixturenames:
        return (yield)
    gc.disable()
    try:
        return (yield)
    finally:
        gc.collect()
        gc.enable()


@pytest.fixture(autouse=True)
def own_settings(tmp_path_factory, monkeypatch):
    """No test sees the layouts and details that the user's window remembers, or another test's."""
    monkeypatch.setenv("HEATBENCH_SETTINGS", str(tmp_path_factory.mktemp("ui") / "window.ini"))


@pytest.fixture(scope="session")
def samples():
    """Other labs' files. They lie beside the checkout because their licences keep them out."""
    if not SAMPLES.is_dir():
        pytest.skip("the sample files are not in ../shared/samples")
    return SAMPLES


@pytest.fixture(scope="session")
def tour(tmp_path_factory):
    """The demo, run with no display. It is long, so its tests share the xdist group "tour"."""
    from support.runs import heatbench

    folder = tmp_path_factory.mktemp("demo") / "tour"
    no_display = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and "QT_" not in k}
    headless = [] if sys.platform == "linux" else ["--headless"]
    done = heatbench("demo", "--speed", "max", "--json", "--out", folder, *headless, env=no_display)
    assert headless or "There is no display" in done.stderr
    return SimpleNamespace(folder=folder, summary=json.loads(done.stdout))


@pytest.fixture(autouse=True)
def no_guard_left():
    """A guard keeps trying an unconfirmed heater for ever. This ends those that a test started."""
    yield
    if any(thread.name == "from guard" for thread in threading.enumerate()):
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if child.cmdline()[-1:] == ["heatbench.app.engine.safety.guard"]:
                    child.kill()
