"""The set-up window follows the models: every key has a field, and every fault is at one."""

import shutil
import threading
from pathlib import Path

import pytest
import tomlkit

from heatbench.app.rig import loading
from heatbench.app.rig.draft import Draft
from heatbench.app.rig.keys import keys_of, row_names
from heatbench.app.rig.loading import MODELS, Source, load_rig
from heatbench.app.rig.rig import Rig
from heatbench.app.rig.schema import TomlTable, setting
from heatbench.app.ui import theme
from heatbench.app.ui.setup import checker
from heatbench.app.ui.setup.window import SetupWindow
from heatbench.drivers.catalogue import BUILT_IN
from support.setup_window import field, open_page, shown_cells
from support.windows import choose, click, pick, type_into, until

STORED = Path(__file__).resolve().parents[2] / "stored" / "format-1"


@pytest.fixture
def setup(qapp, qtbot, tmp_path):
    theme.apply(qapp)
    window = SetupWindow(tmp_path)
    window.show()
    until(qtbot, window.go.isEnabled)
    yield window
    window.drafts = {}
    window.close()


def open_files(qtbot, setup, *paths):
    setup.open_files(paths)
    until(qtbot, lambda: setup.isEnabled() and setup.message.text() != "Checking…")


def every_key(draft):
    """The place and the key of each setting, in the first row of a table, or in each device."""
    for key in keys_of(draft.model):
        if key.is_plain:
            yield key.place, key
        names = row_names(draft.get(key.place)) if key.rows else []
        assert names or not key.rows, f"give {key.name} a row"
        for name in names if key.name == "devices" else names[:1]:
            row = draft.get((*key.place, name))
            for each in key.row_keys(row.get("kind")):
                leaves = [each]
                if each.name == "options":
                    leaves = [o.under(each.place) for o in keys_of(BUILT_IN[row["driver"]].options)]
                for leaf in leaves:
                    yield (*key.place, name, *leaf.place), leaf


def test_every_key_has_a_field_with_its_explanation_at_which_its_fault_shows(
    qtbot, setup, tmp_path
):
    values = Draft.of("rig", "php").get(()) | {"thermostats": {"hold": {}}}
    drivers = {
        (driver.options, kind): name for name, driver in BUILT_IN.items() for kind in driver.kinds
    }
    values["devices"] = {
        f"{name} {kind}": {"kind": kind, "driver": name} for (_, kind), name in drivers.items()
    }
    for section in ("channels", "derived", "outputs"):
        values[section] = {section: {}}
    (tmp_path / "rig.toml").write_text(tomlkit.dumps(values), encoding="utf-8")
    open_files(qtbot, setup, tmp_path / "rig.toml")
    walked = 0
    for kind, draft in setup.drafts.items():
        for place, key in every_key(draft):
            title, sheet = next(
                (title, sheet)
                for title, sheets in setup.pages.by_title.items()
                for sheet in sheets
                if sheet.draft is draft and sheet.has_field(place)
            )
            open_page(qtbot, setup, title)
            assert sheet.show_fault(place, "wrong"), place
            marked = [cell for cell in shown_cells(sheet) if cell.widget.styleSheet()]
            if place != ("steps", 0, "set"):  # which is at the columns of the outputs
                assert [cell.places[0] for cell in marked] == [place], kind
                assert marked[0].widget.accessibleName() == key.title
                assert key.name in marked[0].widget.toolTip()
            assert marked
            walked += 1
    assert walked > 250


def test_a_new_table_in_the_model_gets_its_fields_by_itself(qtbot, setup, monkeypatch):
    class Wick(TomlTable):
        pore_m: float = setting("Pore radius (m)", "Of the largest pore.")
        wetted: bool = setting("Wetted", "Whether the fluid wets it.", True)

    class Later(Rig):
        wick: Wick | None = setting("Wick", "What pumps the liquid.", None)

    monkeypatch.setitem(MODELS, "rig", Later)
    monkeypatch.setattr(loading, "Rig", Later)
    choose(setup.menus["Start from"], "The basic bench")
    pick(field(qtbot, setup, "wick", "wetted"), "no")
    until(
        qtbot, lambda: setup.message.text() == "More settings, Wick: “Pore radius (m)” is missing"
    )
    pore = field(qtbot, setup, "wick", "pore_m")
    assert "Of the largest pore." in pore.toolTip()
    type_into(pore, "2e-6")
    until(qtbot, setup.go.isEnabled)
    assert load_rig(setup.drafts["rig"].source).wick == Wick(pore_m=2e-6, wetted=False)


def test_a_misspelt_key_can_be_removed(qtbot, setup, tmp_path):
    text = Source.find("rig", "basic").text.replace("max = 100", "max = 100\nsaef = 0")
    (tmp_path / "rig.toml").write_text(text, encoding="utf-8")
    open_files(qtbot, setup, tmp_path / "rig.toml")
    assert setup.message.text() == 'The rig has “saef”: unknown key. Did you mean "safe"?'
    click(qtbot, setup.remove_key)
    until(qtbot, setup.go.isEnabled)
    assert not setup.remove_key.isVisible()


def test_a_calibration_is_seen_follows_a_renamed_channel_and_is_removed(qtbot, setup, tmp_path):
    for name in ("rig.toml", "plan.toml", "calibration.toml"):
        shutil.copy(STORED / name, tmp_path)
    open_files(qtbot, setup, tmp_path / "rig.toml", tmp_path / "plan.toml")
    open_page(qtbot, setup, "Channels")
    sheet, rig = setup.pages.calibrations, setup.drafts["rig"]
    until(qtbot, lambda: sheet.viewers)
    click(qtbot, sheet.viewers[0])
    assert sheet.text.toPlainText() == Source.read(STORED / "calibration.toml").text
    before = sheet.removers
    type_into(setup.pages.channels.names["hot"], "plate\r")
    until(qtbot, lambda: sheet.removers is not before)
    assert load_rig(rig.source).channels["plate"].calibration == [0.5, 1]
    click(qtbot, sheet.removers[0])
    assert load_rig(rig.source).channels["plate"].calibration == [0, 1]
    assert (tmp_path / "calibration.toml").read_bytes() == (
        STORED / "calibration.toml"
    ).read_bytes()


def test_the_open_plan_follows_a_renamed_output(qtbot, setup):
    open_page(qtbot, setup, "Heater and limits")
    type_into(setup.pages.outputs.names["power"], "heater\r")
    assert field(qtbot, setup, "steps", 0, "set", "heater").text()
    assert setup.go.isEnabled()


def test_a_room_that_the_flux_would_ignore_is_pointed_out(qtbot, setup, tmp_path):
    text = Source.find("rig", "php").text.replace("[infrared]\n", "[infrared]\nambient_c = 22\n")
    (tmp_path / "rig.toml").write_text(text, encoding="utf-8")
    open_files(qtbot, setup, tmp_path / "rig.toml")
    type_into(field(qtbot, setup, "ambient_c"), "32")
    until(qtbot, lambda: "The flux takes the room as 22 °C" in setup.warnings.text())
    type_into(field(qtbot, setup, "infrared", "ambient_c"), "")
    until(qtbot, lambda: "The flux" not in setup.warnings.text())


def test_files_are_read_checked_and_written_off_the_windows_thread(
    qtbot, setup, tmp_path, monkeypatch
):
    threads = {}

    def spy(owner, name):
        original = getattr(owner, name)

        def call(*arguments):
            threads.setdefault(name, set()).add(threading.current_thread())
            return original(*arguments)

        monkeypatch.setattr(owner, name, call)

    for owner, name in ((loading.tomllib, "loads"), (tomlkit, "parse"), (checker, "load_plan")):
        spy(owner, name)
    plan = tmp_path / "plan.toml"
    plan.write_text("[[steps]]\nset = { power = 10 }\n", encoding="utf-8")
    open_files(qtbot, setup, plan)
    type_into(field(qtbot, setup, "steps", 0, "set", "power"), "20")
    choose(setup.menus["Save"], "Rig and plan")
    until(qtbot, setup.isEnabled)
    assert plan.read_text(encoding="utf-8") == "[[steps]]\nset = { power = 20 }\n"
    assert threads.keys() == {"loads", "parse", "load_plan"}
    assert all(threading.main_thread() not in each for each in threads.values())
