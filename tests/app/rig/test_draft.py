import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

from heatbench.app.engine.instruments.hardware import list_drivers
from heatbench.app.errors import InputError
from heatbench.app.rig import templates
from heatbench.app.rig.draft import Draft
from heatbench.app.rig.json_schema import json_schema
from heatbench.app.rig.loading import Source, load_plan, load_rig, shipped
from heatbench.app.rig.references import calibration_after_renaming
from support.runs import heatbench


@pytest.mark.parametrize("kind", ["rig", "plan"])
def test_an_editors_validator_takes_every_shipped_file_and_refuses_a_misspelt_key(kind):
    Draft202012Validator.check_schema(schema := json_schema(kind))
    validator = Draft202012Validator(schema)
    for path in shipped(kind).values():
        validator.validate(table := tomllib.loads(path.read_text(encoding="utf-8")))
        assert not validator.is_valid(table | {"nmae": "x"})


def test_a_file_that_somebody_else_has_changed_is_not_overwritten(tmp_path):
    draft = Draft.of("rig", "basic")
    draft.save(path := tmp_path / "rig.toml")
    draft.set(("name",), "Ours")
    draft.save()
    path.write_text(theirs := path.read_text(encoding="utf-8") + "# theirs\n", encoding="utf-8")
    draft.set(("name",), "Ours again")
    with pytest.raises(InputError, match="another program has changed it"):
        draft.save()
    assert path.read_text(encoding="utf-8") == theirs
    assert 'name = "Ours"' in theirs


def test_a_cooler_and_a_camera_come_with_no_guess_at_the_wall_and_go_again():
    rig, drivers = Draft.of("rig", "basic"), list_drivers()
    for name, kind in (("meerstetter-tec", "cooler"), ("flir-gige", "camera")):
        templates.add_device(rig, name, drivers[name], kind)
    rig.rename("devices", "cooler", "Peltier 1")
    assert (rig.get(("infrared", "wall")), rig.get(("infrared", "length_m"))) == ({}, None)
    rig.set(("infrared", "length_m"), 0.1)
    with pytest.raises(InputError, match='"inner_diameter_m" is missing'):
        load_rig(rig.source)
    rig.set(("infrared", "wall"), Draft.of("rig", "php").get(("infrared", "wall")))
    loaded = load_rig(rig.source)
    assert (loaded.outputs["condenser"].device, len(loaded.infrared.tubes)) == ("Peltier 1", 1)
    for name in ("Peltier 1", "camera"):
        rig.remove(("devices", name))
    assert load_rig(rig.source) == load_rig(Draft.of("rig", "basic").source)


def test_init_writes_files_with_a_schema_and_never_overwrites_them(tmp_path):
    heatbench("init", "bench", "--detail", 'sample=Pipe "7"', cwd=tmp_path)
    rig = Draft.of("rig", str(tmp_path / "bench" / "rig.toml"))
    assert load_rig(rig.source).details == {"sample": 'Pipe "7"'}
    schema = (
        tmp_path / "bench" / rig.path.read_text("utf-8").splitlines()[0].removeprefix("#:schema ")
    )
    assert "devices" in json.loads(schema.read_text(encoding="utf-8"))["properties"]
    assert "never overwritten" in heatbench("init", "bench", status=2, cwd=tmp_path).stderr


def saved_text(draft, path):
    draft.save(path)
    return path.read_text(encoding="utf-8")


def comments(text):
    return [line.partition("#")[2] for line in text.splitlines() if "# " in line]


@pytest.mark.parametrize("name", shipped("rig"))
def test_everything_can_be_renamed_and_the_files_still_load_with_their_comments(tmp_path, name):
    """A reference that is not followed names nothing afterwards, which the rig's checks refuse."""
    rig, plan = templates.from_template(name)
    before = load_plan(plan.source, load_rig(rig.source))[1]
    rig.set(("limits", 0, "channels"), load_rig(rig.source).with_role("evaporator"))
    for section in ("devices", "channels", "derived", "outputs", "thermostats"):
        for old in list(rig.get((section,), {})):
            rig.rename(section, old, f"new {old}")
            plan.follow(section, old, f"new {old}")
    text = saved_text(rig, tmp_path / "rig.toml")
    plan.save(tmp_path / "plan.toml")
    after = load_plan(Source.read(plan.path), load_rig(Source.read(rig.path)))[1]
    assert [step.setpoints for step in after] == [
        {f"new {output}": value for output, value in step.setpoints.items()} for step in before
    ]
    assert comments(text) == comments(shipped("rig")[name].read_text(encoding="utf-8"))


def test_a_renamed_output_keeps_its_turn_in_a_sweep_and_is_followed_into_rests(tmp_path):
    text = """[[steps]]
sweep = { a = [1, 2], to = { from = 1, to = 2, by = 1 } }
rest = { set = { a = 0 }, dwell = "1 s" }
back_off = { a = 1 }
"""
    plan = Draft("plan", tomllib.loads(text), text)
    plan.follow("outputs", "a", "b")
    plan.follow("outputs", "to", "c")
    (step,) = tomllib.loads(saved_text(plan, tmp_path / "plan.toml"))["steps"]
    assert list(step["sweep"].items()) == [("b", [1, 2]), ("c", {"from": 1, "to": 2, "by": 1})]
    assert (step["rest"]["set"], step["back_off"]) == ({"b": 0}, {"b": 1})


@pytest.mark.parametrize(
    ("old", "new", "formula"),
    [
        ("T1", "in", "max('in', T12) + 'a T1 b' * max * 1e3"),
        ("max", "top", "max(T1, T12) + 'a T1 b' * top * 1e3"),
        ("a T1 b", "e3", "max(T1, T12) + e3 * max * 1e3"),
    ],
)
def test_a_formula_has_only_the_channel_itself_renamed(old, new, formula):
    rig = Draft("rig", {"derived": {"d": {"formula": "max(T1, T12) + 'a T1 b' * max * 1e3"}}})
    rig.follow("channels", old, new)
    assert rig.get(("derived", "d", "formula")) == formula


def test_a_calibration_that_names_a_renamed_channel_is_copied_and_left_as_it_is(tmp_path):
    text = "made = 2026-03-31\nzeros.T1 = { raw = 21, temperature_c = 20, uncertainty = 0.1 }\n"
    (tmp_path / "zero.toml").write_text(text, encoding="utf-8")
    assert calibration_after_renaming(tmp_path, "zero.toml", "T2", "top") == "zero.toml"
    copy = calibration_after_renaming(tmp_path, "zero.toml", "T1", "top")
    assert Source.read(tmp_path / copy).table()["zeros"] == {
        "top": tomllib.loads(text)["zeros"]["T1"]
    }
    assert (tmp_path / "zero.toml").read_text(encoding="utf-8") == text


def test_rows_and_retyped_values_keep_their_own_comments(tmp_path):
    text = "".join(f"[[steps]]\nset = {{ power = {n} }}  # load {n}\n" for n in (1, 2, 3))
    plan = Draft("plan", tomllib.loads(text), text)
    plan.remove(("steps", 0))
    plan.append(("steps",), {"prompt": "gone again"})
    plan.append(("steps",), {"prompt": "last"})
    plan.remove(("steps", 2))
    for typed in (None, 3, 30):
        plan.set(("steps", 1, "set", "power"), typed)
    lines = saved_text(plan, tmp_path / "plan.toml").splitlines()
    assert [line for line in lines if "=" in line] == [
        "set = { power = 2 }  # load 2",
        "set = { power = 30 }  # load 3",
        'prompt = "last"',
    ]


def test_a_rig_that_is_built_from_nothing_is_saved_as_it_stands(tmp_path):
    rig, drivers = templates.from_template("empty")[0], list_drivers()
    for name, kind in (("gw-instek-psh", "supply"), ("flir-gige", "camera")):
        templates.add_device(rig, name, drivers[name], kind)
    rig.append(("limits",), {"high": 90, "response": {"rise_k": 2}})
    rig.set(("ambient_c",), 30)
    values = rig.get(())
    text = saved_text(rig, tmp_path / "rig.toml")
    assert tomllib.loads(text) == values
    assert all(part in text for part in ("[devices.supply]", "[[limits]]", "supply_v = {"))
