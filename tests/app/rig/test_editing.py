import os

import pytest

from heatbench.app.errors import InputError
from heatbench.app.rig.editing import edit_rig, write_new
from heatbench.app.rig.loading import shipped
from support.calibrations import RIG, loaded, write_rig

ZERO = "made = 2026-04-01\nzeros.hot = { raw = 20, temperature_c = 21, uncertainty = 0 }"


def raise_the_limit(document):
    document["limits"][0]["high"] = 120


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_nothing_changes_but_the_change(tmp_path, newline):
    path = tmp_path / "bench.toml"
    path.write_text(RIG, encoding="utf-8", newline=newline)
    assert edit_rig(path, raise_the_limit).limits[0].high == 120
    assert path.read_bytes() == RIG.replace("105", "120").replace("\n", newline).encode()
    assert list(tmp_path.iterdir()) == [path]


def test_a_change_that_breaks_the_rig_is_not_written(tmp_path):
    path = write_rig(tmp_path)
    with pytest.raises(InputError, match="needs a temperature limit"):
        edit_rig(path, lambda document: document.pop("limits"))
    assert path.read_text(encoding="utf-8") == RIG


def test_a_full_disk_leaves_the_rig_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = write_rig(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        edit_rig(path, raise_the_limit)
    with pytest.raises(InputError, match="No space left"):
        write_new(tmp_path / "new.toml", "text")
    assert path.read_text(encoding="utf-8") == RIG
    assert list(tmp_path.iterdir()) == [path]


def test_a_shipped_rig_is_changed_only_in_a_copy(tmp_path):
    with pytest.raises(InputError, match="your own copy"):
        edit_rig(shipped("rig")["php"], lambda _: None)
    edit_rig(shipped("rig")["php"], raise_the_limit, tmp_path / "mine.toml")
    assert loaded(tmp_path / "mine.toml").limits[0].high == 120
    with pytest.raises(InputError, match="never overwritten"):
        edit_rig(shipped("rig")["php"], raise_the_limit, tmp_path / "mine.toml")


def test_a_copy_in_a_new_folder_still_finds_its_calibrations(tmp_path):
    copy = tmp_path / "elsewhere" / "deeper" / "copy.toml"
    edit_rig(write_rig(tmp_path, a=ZERO), raise_the_limit, copy)
    assert loaded(copy).channels["hot"].calibration == [1, 1]
