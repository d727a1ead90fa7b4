import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

from heatbench.app.engine.instruments.hardware import list_drivers
from heatbench.app.errors import InputError
from heatbench.app.rig import templates
from heatbench.app.rig.draft import Draft
from heatbench.app.rig.json_schema import json_schema
from heatbench.app.rig.loading import load_rig, shipped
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


def test_a_cooler_and_a_camera_come_with_all_that_they_need_and_go_again():
    rig, drivers = Draft.of("rig", "basic"), list_drivers()
    for name, kind in (("meerstetter-tec", "cooler"), ("flir-gige", "camera")):
        templates.add_device(rig, name, drivers[name], kind)
    rig.rename("devices", "cooler", "Peltier 1")
    loaded = load_rig(rig.source)
    assert (loaded.outputs["condenser"].device, len(loaded.infrared.tubes)) == ("Peltier 1", 13)
    for name in ("Peltier 1", "camera"):
        rig.remove("devices", name)
    assert load_rig(rig.source) == load_rig(Draft.of("rig", "basic").source)


def test_init_writes_files_with_a_schema_and_never_overwrites_them(tmp_path):
    heatbench("init", "bench", "--detail", 'sample=Pipe "7"', cwd=tmp_path)
    rig = Draft.of("rig", str(tmp_path / "bench" / "rig.toml"))
    assert load_rig(rig.source).details == {"sample": 'Pipe "7"'}
    schema = tmp_path / "bench" / rig.source.text.splitlines()[0].removeprefix("#:schema ")
    assert "devices" in json.loads(schema.read_text(encoding="utf-8"))["properties"]
    assert "never overwritten" in heatbench("init", "bench", status=2, cwd=tmp_path).stderr
