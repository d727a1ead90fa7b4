"""The manual's page of settings, from the models."""

import json

from heatbench.app.rig.keys import keys_of
from heatbench.app.rig.plan import Plan
from heatbench.app.rig.rig import Rig
from heatbench.drivers.catalogue import BUILT_IN

TOP = """\
# Settings

Every key of a [rig file](rig-files.md), a [plan](plans.md) and a [driver](instruments.md), with the
name that the set-up window gives it. A key that is *needed* has no default. Durations are text with
a unit: `"90 s"`, `"5 min"`, `"2 h"`. Examples are written as they are typed in the window; in a
file, text has "quotes", a list [square brackets] and a table {braces}.

<!-- tests/support/manual.py writes this page from the models. Change those. -->
"""


def line(key, name, note=""):
    default = key.written_default
    shown = "" if default in (None, "", [], {}) else f"`{json.dumps(default, ensure_ascii=False)}`"
    choices = f" One of {', '.join(f'`{each}`' for each in key.choices)}." if key.choices else ""
    meaning = key.description.replace("*", r"\*") + choices + note
    return f"| `{name}` | {key.title} | {'needed' if key.required else shown} | {meaning} |"


def table(title, about, lines):
    heading = ["| Key | In the window | Default | Meaning |", "| --- | --- | --- | --- |"]
    return "\n".join([f"### {title}", "", about, "", *heading, *lines, ""])


def dotted(place):
    return ".".join(place)


def row_lines(key, said):
    """The keys that every kind has come first. `said` are those that an earlier table explains."""
    common = [each for each in key.row_keys() if all(has(model, each) for model in key.rows)]
    yield from (line(each, dotted(each.place)) for each in common if each not in said)
    for model in key.rows[1:]:
        kind = next(each for each in keys_of(model) if each.name == "kind").choices[0]
        own = (each for each in key.row_keys(kind) if each not in common)
        yield from (line(each, each.name, f" For the kind `{kind}`.") for each in own)


def has(model, key):
    return any(each.place == key.place for each in keys_of(model))


def tables(model, top):
    keys = keys_of(model)
    plain = [key for key in keys if key.is_plain]
    yield table(top, "Above its first table.", [line(k, k.name) for k in plain if not k.place[1:]])
    for key in keys:
        name = dotted(key.place)
        if key.rows:
            written = f"`[{name}.NAME]`" if key.has_names else f"`[[{name}]]`"
            said = []
            if name == "steps":
                written += ", which takes every key of `[defaults]` as well"
                said = [each for each in key.row_keys() if has(Plan, each.under(("defaults",)))]
            yield table(key.title, f"{written}. {key.description}", row_lines(key, said))
        elif key.table:
            own = [line(each, each.name) for each in plain if each.place[:-1] == key.place]
            yield table(key.title, f"`[{name}]`. {key.description}", own)


def driver_tables():
    for options in dict.fromkeys(driver.options for driver in BUILT_IN.values()):
        names = [name for name, driver in BUILT_IN.items() if driver.options is options]
        if keys := keys_of(options):
            lines = [line(key, key.name) for key in keys]
            yield table(", ".join(names), "In the device's `options`.", lines)


def settings_page():
    rig, plan = tables(Rig, "Top of a rig"), tables(Plan, "Top of a plan")
    return "\n".join(
        [TOP, "## Rig\n", *rig, "## Plan\n", *plan, "## Driver options\n", *driver_tables()]
    )
