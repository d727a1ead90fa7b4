"""Each setting is declared once, and the schema and the manual follow."""

import pytest

from heatbench.app.rig.json_schema import json_schema

UNITS = {
    "_k_per_min": "K/min",
    "_w_per_k": "W/K",
    "_w_per_m_k": "W/m K",
    "_j_per_kg_k": "J/kg K",
    "_k_per_w": "K/W",
    "_per_m2": "/m²",
    "_per_m3": "/m³",
    "_per_min": "/min",
    "_percent": "%",
    "_ohm": "Ω",
    "_hz": "Hz",
    "_mb": "MB",
    "_c": "°C",
    **{f"_{unit.lower()}": unit for unit in ("px", "m", "s", "K", "V", "A", "W")},
}


def properties(node):
    """Every (key, what the schema says of it), however deep."""
    if isinstance(node, dict):
        if "title" in node:
            yield from node.get("properties", {}).items()
        node = list(node.values())
    for each in node if isinstance(node, list) else ():
        yield from properties(each)


@pytest.mark.parametrize(("kind", "some"), [("rig", {"nplc", "rise_k"}), ("plan", {"by", "dwell"})])
def test_the_schema_gives_every_key_a_title_with_its_unit_and_an_explanation(kind, some):
    found = list(properties(json_schema(kind)))
    assert some <= {key for key, _ in found}
    for key, said in found:
        assert said["title"]
        assert said["description"].endswith("."), key
        unit = next((unit for end, unit in UNITS.items() if key.endswith(end)), None)
        if unit and said.get("type") != "boolean":
            assert said["title"].endswith(f"{unit})"), key
