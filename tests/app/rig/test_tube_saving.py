import pytest

from heatbench.analysis.tubes import TubeLine
from heatbench.app.errors import InputError
from heatbench.app.rig.loading import Source, load_rig, shipped
from heatbench.app.rig.tube_saving import save_tubes

PHP = shipped("rig")["php"].read_text(encoding="utf-8")
FIRST, LAST = PHP.index("tubes = ["), PHP.index("[infrared.wall]")
AS_TABLES = (
    f"{PHP[:FIRST]}[[infrared.tubes]]\nstart = [6, 8]  # mine\nend = [200, 8]\n\n{PHP[LAST:]}"
)
INLINE = PHP.replace("end = [200, 8] },", "end = [200, 8] },  # mine")


@pytest.mark.parametrize("text", [INLINE, AS_TABLES], ids=["inline", "tables"])
@pytest.mark.parametrize("count", [1, 15])
def test_tubes_are_saved_and_comments_kept(tmp_path, text, count):
    (path := tmp_path / "rig.toml").write_text(text, encoding="utf-8")
    lines = [TubeLine([10.5 + 9 * n, 5], [10.5 + 9 * n, 105]) for n in range(count)]
    save_tubes(path, lines, 6.0, 0.05)
    source = Source.find("rig", str(path))
    saved = load_rig(source).infrared
    assert (saved.lines, saved.tube_width_px, saved.length_m, saved.points) == (lines, 6, 0.05, 101)
    assert source.text.count("#") == text.count("#")


@pytest.mark.parametrize(("end", "cause"), [((300, 8), "leaves"), ((9, 8), "8 pixels")])
def test_an_impossible_tube_changes_nothing(tmp_path, end, cause):
    (path := tmp_path / "rig.toml").write_text(PHP, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        save_tubes(path, [TubeLine((6, 8), end)], 5, 0.05)
    assert path.read_text(encoding="utf-8") == PHP
