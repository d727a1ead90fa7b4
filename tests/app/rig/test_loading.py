import pytest

from heatbench.app.errors import InputError
from heatbench.app.rig.loading import Source, load_plan, load_rig, shipped
from support.calibrations import RIG, loaded, write_rig

PLAN = """\
name = "Sweep"

[defaults]
wait = "fixed"
dwell = "5 min"

[[steps]]
set = { power = 10 }

[[steps]]
sweep.power = [
    20,
    30,
]
"""


def message_of(load):
    with pytest.raises(InputError) as caught:
        load()
    assert "\n" not in str(caught.value)
    return str(caught.value)


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "heater_ohm",
            "heater_ohms",
            'outputs.power.heater_ohms: unknown key. Did you mean "heater_ohm"?',
        ),
        ("[derived]", "[derivd]", 'Did you mean "derived"?'),
        ("max_v = 60", "maxv = 60", 'Did you mean "max_v"?'),
        ("max = 220", "zzz = 220", "unknown key. Choose from: device,"),
        ("max = 220", 'max = "220"', "expected a number, without quotes, not '220'"),
        ("max = 220", "max = nan", "finite number"),
        ("high = 105", "high = true", "limits[1].high: expected a number"),
        ("high = 105", 'every_sensor = "yes"', "expected true or false"),
        ("high = 105", "stale = 10", "a duration needs its unit"),
        ("high = 105", 'stale = "10 parsecs"', '"10 parsecs" is not a duration'),
        ('name = "Small bench"', "name = 5", "expected text in quotes"),
        ('name = "Small bench"', 'calibrations = "a.toml"', "expected a list"),
        ('name = "Small bench"', "steady = 3", "expected a table"),
        ('name = "Small bench"', "format = 2", "needs a newer heatbench"),
        ('name = "Small bench"', 'format = "1"', "expected a whole number"),
        ('name = "Small bench"', 'calibrations = ["gone.toml"]', "gone.toml: no such file"),
        ('name = "Small bench"', "name = Small bench", "not valid TOML"),
        ("max = 220", "heater_ohm = 8", "'heater_ohm = 8' is not valid TOML"),
        ("max = 220", "max = 220,5", "decimal point"),
        ('"Small bench"', "“Small bench”", "straight quotes"),
        ('kind = "reader"', 'kind = "raeder"', 'Did you mean "reader"?'),
        ('{ kind = "reader", rate_hz', "{ rate_hz", 'the key "kind" is missing'),
        ('"reader", rate_hz = 2 }', '"reader" }', 'the key "rate_hz" is missing'),
        ('"reader", rate_hz = 2', '"reader", rate_hz = 0', "must be greater than 0"),
        ('rtd = { device = "scanner"', 'rtd = { device = "scaner"', 'Did you mean "scanner"?'),
        ('role = "condenser"', 'role = "condensor"', 'Did you mean "condenser"?'),
        ('unit = "W"', 'unit = "kW"', 'the role "power" needs W'),
        ("[0, 25]", "[25]", "at least 2 items"),
        ("[0, 25]", "[25, 0]", "one value whatever is read"),
        ("volts * amps", "volts * amp", 'Did you mean "amps"?'),
        ("volts * amps", "open(volts)", 'there is no function "open"'),
    ],
)
def test_a_fault_in_a_rig_names_file_line_and_cause(tmp_path, old, new, cause):
    assert old in RIG
    path = write_rig(tmp_path, RIG.replace(old, new, 1))
    message = message_of(lambda: loaded(path))
    assert message.startswith(f"{path}, line {line_of(RIG, old)}")
    assert cause in message


@pytest.mark.parametrize(
    ("old", "new", "at", "cause"),
    [
        ("dwell", "dwel", "dwell", 'Did you mean "dwell"?'),
        ('"fixed"', '"fixd"', "wait", 'Did you mean "fixed"?'),
        ('dwell = "5 min"', "", "wait", "a fixed wait needs its length"),
        ("power = 10", "powr = 10", "set =", 'Did you mean "power"?'),
        ("power = 10", "power = 900", "set =", "900 W is outside the rig's 0 to 220 W"),
        ("30,", "300,", "sweep", "steps[2].sweep.power: 300 W is outside"),
        ("30,", '"30",', "sweep", "steps[2].sweep.power[2]: expected a number"),
        ("set = { power = 10 }", "sweep.power = { from = 1, to = 9 }", "set =", '"by" is missing'),
        ("set = { power = 10 }", "rest = { sett = {} }", "set =", 'Did you mean "set"?'),
        ("30,\n]", "30,", "30,", "not valid TOML"),
    ],
)
def test_a_fault_in_a_plan_names_file_line_and_cause(tmp_path, old, new, at, cause):
    path = tmp_path / "plan.toml"
    path.write_text(PLAN.replace(old, new), encoding="utf-8")
    rig = loaded(write_rig(tmp_path))
    message = message_of(lambda: load_plan(Source.find("plan", str(path)), rig))
    assert message.startswith(f"{path}, line {line_of(PLAN, at)}")
    assert cause in message


def test_files_that_are_no_rig_are_named(tmp_path):
    assert 'Did you mean "php"?' in message_of(lambda: loaded("phpp"))
    assert "no such file" in message_of(lambda: loaded(tmp_path / "gone.toml"))
    assert "a folder" in message_of(lambda: loaded(tmp_path))
    assert '"devices" is missing' in message_of(lambda: loaded(write_rig(tmp_path, "")))
    deep = "a = " + "[" * 5000
    assert "not valid TOML" in message_of(lambda: loaded(write_rig(tmp_path, deep)))


def test_a_plan_given_as_the_rig_is_called_a_plan(tmp_path):
    assert "this is a plan, not a rig" in message_of(lambda: loaded(write_rig(tmp_path, PLAN)))
    source = Source.find("plan", str(write_rig(tmp_path)))
    assert "this is a rig, not a plan" in message_of(lambda: load_plan(source, loaded("php")))


def test_a_windows_path_in_double_quotes_gets_advice(tmp_path):
    path = write_rig(tmp_path, 'calibrations = ["C:\\Users\\lab\\a.toml"]\n' + RIG)
    assert "single quotes" in message_of(lambda: loaded(path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_rig_pasted_from_a_page_into_notepad_loads(tmp_path, encoding):
    plain = loaded(path := write_rig(tmp_path))
    path.write_text(RIG.replace(" = ", "\u00a0= "), encoding=encoding, newline="\r\n")
    assert loaded(path) == plain


@pytest.mark.parametrize("name", shipped("rig"))
def test_a_shipped_rig_is_the_same_after_being_stored(name):
    rig = load_rig(Source.find("rig", name))
    assert type(rig).model_validate(rig.model_dump(mode="json")) == rig
