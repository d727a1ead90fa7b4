"""JSON Schemas of rig and plan files, with which an editor completes and checks their keys."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...drivers.catalogue import BUILT_IN
from .loading import MODELS, Kind
from .roles import ROLES

_DIRECTIVE = "#:schema "


def json_schema(kind: Kind) -> dict[str, Any]:
    """Every key with its title and explanation, the options of our own drivers included."""
    schema = MODELS[kind].model_json_schema()
    for table in (schema, *schema["$defs"].values()):
        table["additionalProperties"] = False
        for key, field in table.get("properties", {}).items():
            if "$ref" in field:  # pydantic leaves out a title that is also the model's name
                field.setdefault("title", field["$ref"].rpartition("/")[2])
            elif key == "role":
                field["anyOf"] = [{"enum": list(ROLES)}]
            elif "pattern" in field and isinstance(field.get("default"), float):
                field["default"] = f"{field['default']:g} s"
    if kind == "rig":
        schema["properties"]["devices"]["additionalProperties"]["allOf"] = [
            {
                "if": {"properties": {"driver": {"const": name}}, "required": ["driver"]},
                "then": {"properties": {"options": driver.options.model_json_schema()}},
            }
            for name, driver in BUILT_IN.items()
        ]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def with_schema(kind: Kind, text: str, folder: Path) -> str:
    """Puts the schema in `folder`, and names it on the first line as TOML editors expect."""
    name = f"heatbench-{kind}.schema.json"
    with suppress(OSError):  # only a convenience
        (folder / name).write_text(json.dumps(json_schema(kind), indent=1), encoding="utf-8")
    return text if text.startswith(_DIRECTIVE) else f"{_DIRECTIVE}./{name}\n{text}"
