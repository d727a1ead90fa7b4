import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # the tests leave this computer's power settings alone
os.environ.pop("HEATBENCH_NOTIFY", None)

settings.register_profile("quick", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("quick")

SAMPLES = Path(__file__).resolve().parents[2] / "shared" / "samples"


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
