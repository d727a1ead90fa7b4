import pytest

from support.made_runs import empty_run, made_run


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    return made_run(tmp_path_factory.mktemp("made") / "monday")


@pytest.fixture(scope="session")
def empty(tmp_path_factory):
    return empty_run(tmp_path_factory.mktemp("made") / "empty")
