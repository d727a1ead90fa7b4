"""From nothing to a report, as a new operator would: by clicks and keys alone."""

import tomllib

import pytest

from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import shipped
from heatbench.app.ui import theme
from heatbench.app.ui.setup.window import SetupWindow
from heatbench.app.ui.start import StartWindow
from support.emulated import emulated
from support.setup_window import field, open_page
from support.windows import choose, click, pick, save_as, type_into, until


def fill(qtbot, setup, row, **keys):
    for key, text in keys.items():
        widget = field(qtbot, setup, *row, key)
        until(qtbot, widget.isEnabled)
        (type_into if hasattr(widget, "setText") else pick)(widget, text)


@pytest.fixture
def setup(qapp, qtbot, tmp_path):
    theme.apply(qapp)
    window = SetupWindow(tmp_path)
    window.show()
    yield window
    window.drafts = {}
    window.close()


def test_a_limit_that_cannot_protect_is_shown_and_stops_nothing(qtbot, setup):
    assert not setup.warnings.isVisible()
    fill(qtbot, setup, ("limits", 0), high="363")
    until(qtbot, setup.warnings.isVisible)
    assert "363 K is 90 °C" in setup.warnings.text()
    assert setup.rehearse.isEnabled()
    fill(qtbot, setup, ("limits", 0), high="90")
    until(qtbot, lambda: not setup.warnings.isVisible())


def test_an_operator_builds_a_rig_writes_a_plan_runs_it_and_saves_the_report(qapp, qtbot, tmp_path):
    theme.apply(qapp)
    start = StartWindow(tmp_path / "home")
    qtbot.addWidget(start)
    start.show()
    with emulated(tmp_path / "bench", "basic") as bench:
        click(qtbot, start.buttons["New run…"])
        setup = start.setup
        choose(setup.menus["Start from"], "The empty bench")
        for driver in ("keysight-34970a", "gw-instek-psh"):
            pick(setup.pages.devices.choice, driver)
            click(qtbot, setup.pages.devices.add)
        fill(qtbot, setup, ("devices", "daq"), address=bench.endpoints["scanner"], rate_hz="2")
        fill(qtbot, setup, ("devices", "supply"), address=bench.endpoints["supply"], rate_hz="2")
        fill(qtbot, setup, ("devices", "supply"), max_v="60", max_a="6")
        for device, identity in (("daq", "3497"), ("supply", "PSH")):
            click(qtbot, setup.pages.devices.testers[device])
            until(qtbot, lambda name=device: setup.pages.devices.verdict.text().startswith(name))
            assert identity in setup.pages.devices.verdict.text()

        open_page(qtbot, setup, "Channels")
        for number, role in enumerate(["evaporator"] * 2 + ["condenser"] * 2, start=1):
            click(qtbot, setup.pages.channels.add)
            fill(qtbot, setup, ("channels", f"T{number}"), role=role, uncertainty="0,2")
        pick(setup.pages.channels.live, "Live readings")
        until(qtbot, setup.pages.channels.readings["T4"].text)
        assert float(setup.pages.channels.readings["T4"].text().split()[0]) == pytest.approx(
            22, abs=0.5
        )

        fill(qtbot, setup, ("outputs", "power"), heater_ohm="9.25", max="100")
        until(qtbot, lambda: "needs a temperature limit" in setup.pages.outputs.fault.text())
        assert not setup.go.isEnabled()
        click(qtbot, setup.pages.limits.add)
        fill(qtbot, setup, ("limits", 0), high="90")
        fill(qtbot, setup, ("defaults",), wait="fixed", dwell="1 s", average="2 s")
        for number, watts in enumerate(("20", "40", "60")):
            click(qtbot, setup.pages.steps.add)
            fill(qtbot, setup, ("steps", number, "set"), power=watts)
        fill(qtbot, setup, ("details",), operator="Night shift")
        until(qtbot, lambda: setup.message.text() == "3 steps, 9 s, 1 MB of disk.")
        assert not bench["supply"].output_on

        click(qtbot, setup.go)
        until(qtbot, lambda: start.opened)
        (window,) = start.opened
        try:
            click(qtbot, window.panels["Plan"].buttons["start"])
            until(qtbot, lambda: not window.model.running)
            choose(window.menus["Save"], "Report…")
            save_as(window.file_dialog, tmp_path / "report.html")
            until(qtbot, lambda: window.notices.message.text().startswith("Saved"))
        finally:
            window.leave(stop=True)
            until(qtbot, lambda: not window.isVisible())
            setup.close()
        assert not bench["supply"].output_on
    summary = RunReader(window.model.folder).summary()
    assert (summary["status"], len(summary["steps"])) == ("completed", 3)
    assert [step["load_w"] for step in summary["steps"]] == pytest.approx([20, 40, 60], rel=0.25)
    assert "Night shift" in (tmp_path / "report.html").read_text(encoding="utf-8")

    again = SetupWindow(tmp_path / "home")
    qtbot.addWidget(again)
    until(qtbot, again.isEnabled)
    again.show()
    assert field(qtbot, again, "details", "operator").text() == "Night shift"


def test_a_fault_shows_at_its_field_and_goes_when_it_is_mended(qtbot, setup):
    rate = field(qtbot, setup, "devices", "scanner", "rate_hz")
    for text, cause in (("fast", "Expected a number"), ("50", "10 Hz at most")):
        type_into(rate, text)
        until(qtbot, lambda cause=cause: cause in setup.pages.devices.fault.text())
        assert theme.VERMILION in rate.styleSheet()
        assert 0 < setup.pages.devices.fault.y() - rate.y() < 2 * rate.height()
        assert "⚠" in setup.pages.tabText(0)
    type_into(rate, "0,5")
    until(qtbot, setup.go.isEnabled)
    assert (rate.styleSheet(), setup.pages.devices.fault.isVisible()) == ("", False)
    click(qtbot, setup.pages.devices.testers["scanner"])
    until(qtbot, lambda: "fill in the address" in setup.pages.devices.verdict.text())


def test_saving_keeps_the_comments_and_a_renamed_channel_is_followed(qtbot, setup, tmp_path):
    open_page(qtbot, setup, "Channels")
    type_into(setup.pages.channels.names["Te1"], "top plate\r")
    type_into(setup.pages.channels.names["supply_v"], "heater volts\r")
    until(qtbot, lambda: "heater volts" in setup.pages.channels.names)
    assert not setup.close()
    click(qtbot, next(each for each in setup.dialog.buttons() if each.text() == "Save"))
    until(qtbot, lambda: not setup.isVisible())
    text = (tmp_path / "basic-bench-rig.toml").read_text(encoding="utf-8")
    saved = tomllib.loads(text)
    assert list(saved["channels"]) == ["top plate", "Te2", "Tc1", "Tc2", "heater volts", "supply_a"]
    assert saved["steady"]["watch"] == ["top plate", "Te2"]
    assert saved["derived"]["power"]["formula"] == "'heater volts' * supply_a"
    original = shipped("rig")["basic"].read_text(encoding="utf-8").splitlines()
    assert all(line.split("#")[1] in text for line in original if "#" in line)


@pytest.mark.parametrize("name", shipped("rig"))
def test_every_template_opens_with_no_fault_and_unchanged(qtbot, setup, name):
    choose(setup.menus["Start from"], f"The {name} bench")
    until(qtbot, lambda: " of disk." in setup.message.text())
    assert not any(draft.changed for draft in setup.drafts.values())


def test_a_rehearsal_runs_the_plan_on_the_simulated_bench(qtbot, setup):
    fill(qtbot, setup, ("defaults",), wait="fixed", dwell="0 s", average="2 s")
    fill(qtbot, setup, ("steps", 0, "set"), power="12,5")
    until(qtbot, lambda: setup.message.text().startswith("1 step,"))
    with qtbot.waitSignal(setup.launched, timeout=60_000) as launched:
        click(qtbot, setup.rehearse)
    run = RunReader(launched.args[0])
    until(qtbot, lambda: run.status() != "running")
    summary = run.summary()
    assert (summary["simulated"], summary["steps"][0]["setpoints"]) == (True, {"power": 12.5})
