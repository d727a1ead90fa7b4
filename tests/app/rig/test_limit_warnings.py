"""Limits that load, but cannot protect."""

import json
from pathlib import Path

import pytest

from heatbench.app.cli.first_contact import check_bench
from heatbench.app.rig.guards import heated_sensors
from heatbench.app.rig.limit_warnings import limit_warnings
from heatbench.app.rig.loading import Source, load_rig
from support.benches import BARE, RIG


def rig_with(keys):
    return load_rig(Source(Path("rig.toml"), f"{BARE}[[limits]]\n{keys}"))


@pytest.mark.parametrize("name", ["basic", "php", "lhp", "ohp"])
def test_a_shipped_rig_has_no_warning_and_only_its_evaporator_must_answer_the_heater(name):
    rig = load_rig(Source.find("rig", name))
    assert limit_warnings(rig) == []
    heated = {sensor for limit in rig.limits for sensor in heated_sensors(rig, limit)}
    assert heated == set(rig.with_role("evaporator"))


@pytest.mark.parametrize("watched", ['role = "condenser"', 'channels = ["plate", "Tc"]'])
def test_a_limit_on_the_cold_side_alone_is_warned_of(watched):
    ((place, text),) = limit_warnings(rig_with(f"{watched}\nhigh = 60"))
    assert place == ("limits",)
    assert text.startswith("Only the room, coolant or condenser is watched")


@pytest.mark.parametrize(
    ("keys", "place", "words"),
    [
        ("high = 363", ("high",), "363 K is 90 °C"),
        ("high = 9000", ("high",), "more than"),
        ('high = 90\ndelay = "2 h"', ("delay",), "2 h"),
        ('high = 90\nstale = "10 min"', ("stale",), "no reading for 10 min"),
        ('high = 90\nresponse = { within = "3 h" }', ("response", "within"), "3 h"),
        ("high = 90\nresponse = { above_w = 500 }", ("response", "above_w"), "ends at 220 W"),
        ("high = 90\nsensor_checks = false", ("sensor_checks",), "checks are off"),
    ],
)
def test_each_weak_key_is_warned_of_at_its_place(keys, place, words):
    (warning,) = limit_warnings(rig_with(f'role = "evaporator"\n{keys}'))
    assert warning.place == ("limits", 0, *place)
    assert words in warning.text


def test_check_warns_in_words_and_in_json_and_still_passes(tmp_path, capsys):
    path = tmp_path / "rig.toml"
    path.write_text(RIG.replace("high = 105", "high = 363"), encoding="utf-8")
    assert check_bench(str(path), None, None, simulate=True, as_json=False) == 0
    assert "warning: Limit 1 (evaporator): 363 °C looks like kelvin" in capsys.readouterr().out
    check_bench(str(path), None, None, simulate=True, as_json=True)
    (warning,) = json.loads(capsys.readouterr().out)["limit_warnings"]
    assert warning["place"] == ["limits", 0, "high"]
