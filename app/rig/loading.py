"""Reads rig, plan and calibration files. Any fault becomes one message with its file and line."""

import bisect
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ... import config
from ..errors import InputError
from ..files import read_text
from .calibration import Calibration, fold
from .plan import Plan, Step, expand_plan
from .rig import Rig
from .rig_checks import check_rig
from .schema import FORMAT, Place, Problem, suggest

_MAX_BYTES = 1_000_000
_TELLING_KEYS = {"rig": "devices", "plan": "steps", "calibration": "made"}
_ODD_SPACES = str.maketrans("\u00a0\u2009\u202f", "   ", "\u200b")
_ADVICE = {
    r'"[^"]*\\': ". Put text that has a backslash in 'single quotes'",
    "[“”„‘’]": '. Use straight quotes: "',
    r"^[^{\[]*= *-?\d+,\d": ". Write numbers with a decimal point",
}
_WANTED = {
    "float_type": "a number, without quotes",
    "bool_type": "true or false, without quotes",
    "int_type": "a whole number, without quotes",
    "string_type": "text in quotes",
    "list_type": "a list in [square brackets]",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
}

Kind = Literal["rig", "plan"]
MODELS: dict[Kind, type[Rig | Plan]] = {"rig": Rig, "plan": Plan}


class FileError(InputError):
    """A fault at a known place in a file, for an editor that points at it."""

    def __init__(self, path: Path, where: str, place: Place, cause: str) -> None:
        super().__init__(f"{where}: {cause}")
        self.path = path
        self.place = place
        self.cause = cause


def shipped(kind: Kind) -> dict[str, Path]:
    """The rigs or plans that come with heatbench, by name."""
    folder = Path(config.__file__).parent / f"{kind}s"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


@dataclass(frozen=True)
class Source:
    """A TOML file as the user wrote it, or the `values` of one that has no text yet."""

    path: Path
    text: str
    values: dict[str, Any] | None = None

    @classmethod
    def find(cls, kind: Kind, name: str) -> "Source":
        """`name` is a path, or the name of a shipped file."""
        path = Path(name)
        names = shipped(kind)
        if name in names and not path.is_file():
            path = names[name]
        elif not path.exists() and not path.suffix and len(path.parts) == 1:
            raise InputError(f'"{name}" is not a file or a shipped {kind}. {suggest(name, names)}')
        return cls.read(path)

    @classmethod
    def read(cls, path: Path) -> "Source":
        """Text copied from a web page has spaces that look right, and that TOML refuses."""
        text = read_text(path, max_bytes=_MAX_BYTES)
        spaced = text.translate(_ODD_SPACES)
        if spaced != text:
            try:
                tomllib.loads(text)
            except (ValueError, RecursionError):
                text = spaced
        return cls(path, text)

    def table_of(self, kind: str) -> dict[str, Any]:
        """Swapped arguments would otherwise be reported as an unknown key."""
        data = self.table()
        found = [each for each, key in _TELLING_KEYS.items() if key in data]
        if found and kind not in found:
            raise InputError(f"{self.path}: this is a {found[0]}, not a {kind}")
        return data

    def table(self) -> dict[str, Any]:
        """The file's values. Raises `InputError` if it is not TOML of our format."""
        try:
            data = tomllib.loads(self.text) if self.values is None else self.values
        except (ValueError, RecursionError) as error:
            raise self._syntax_fault(str(error)) from None
        version = data.get("format")
        if type(version) is int and version != FORMAT:
            text = f"this heatbench reads format {FORMAT}; a higher one needs a newer heatbench"
            raise self._fault(("format",), text)
        return data

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Faults raised inside are reported against this file."""
        try:
            yield
        except ValidationError as error:
            raise self._fault(*_explain(error.errors()[0], self.table())) from None
        except Problem as problem:
            raise self._fault(problem.place, str(problem)) from None

    def _syntax_fault(self, cause: str) -> InputError:
        lines = self.text.rstrip().split("\n")
        at = re.search(r" \(at line (\d+)", cause)
        line = min(int(at[1]), len(lines)) if at else len(lines)
        cause = re.sub(r"\(at line \d+, ", "(at ", cause)
        written = lines[line - 1]
        cause += next((advice for sign, advice in _ADVICE.items() if re.search(sign, written)), "")
        shown = f"{written.strip()[:60]!r} is not valid TOML"
        return InputError(f"{self.path}, line {line}: {shown}: {cause}")

    def _fault(self, place: Place, text: str) -> FileError:
        line = _line_of(self.text, place)
        keys = "".join(f"[{k + 1}]" if isinstance(k, int) else f".{k}" for k in place).lstrip(".")
        where = ", ".join(filter(None, [str(self.path), f"line {line}" if line else "", keys]))
        return FileError(self.path, where, place, text)


def load_rig(source: Source) -> Rig:
    """With its calibrations folded in, so that the rig is complete without their files."""
    rig = rig_as_written(source)
    for file, calibration in _calibrations(source, rig):
        with file.checking():
            rig = fold(rig, calibration)
    return rig


def rig_as_written(source: Source) -> Rig:
    """The checked rig, without its calibrations."""
    with source.checking():
        rig = Rig.model_validate(source.table_of("rig"))
        check_rig(rig)
    return rig


def load_calibration(source: Source) -> Calibration:
    """A calibration file, not yet checked against a rig."""
    with source.checking():
        return Calibration.model_validate(source.table_of("calibration"))


def stored_calibrations(source: Source, rig: Rig, *, simulated: bool) -> list[dict[str, Any]]:
    """What a run keeps of the rig's calibrations. Real readings refuse a simulated one."""
    stored = []
    for number, (file, calibration) in enumerate(_calibrations(source, rig)):
        if calibration.simulated and not simulated:
            text = (
                f'"{file.path.name}" was made in a simulation, and must not correct real readings'
            )
            raise source._fault(("calibrations", number), f"{text}. Take it out of this list")
        stored.append(
            {
                "file": rig.calibrations[number],
                "kind": calibration.kind,
                "made": calibration.made.isoformat(),
                "simulated": calibration.simulated,
                "reference": calibration.reference,
                "channels": calibration.channels,
                "toml": file.text,
            }
        )
    return stored


def _calibrations(source: Source, rig: Rig) -> Iterator[tuple[Source, Calibration]]:
    for number, name in enumerate(rig.calibrations):
        try:
            file = Source.read(source.path.parent / name)
        except InputError as error:
            raise source._fault(("calibrations", number), str(error)) from None
        yield file, load_calibration(file)


def load_plan(source: Source, rig: Rig) -> tuple[Plan, list[Step]]:
    """The plan and its steps, checked against a rig."""
    with source.checking():
        plan = Plan.model_validate(source.table_of("plan"))
        return plan, expand_plan(plan, rig)


def _explain(error: ErrorDetails, data: dict[str, Any]) -> tuple[Place, str]:
    kind = error["type"]
    context = error.get("ctx", {})
    given = error["input"]
    # pydantic's path also names the branch of a union that it tried; the file has no such key.
    place: Place = ()
    for key in error["loc"]:
        if _holds(data, (*place, key)):
            place = (*place, key)
    if kind == "missing":
        return (*place, error["loc"][-1]), f'the key "{error["loc"][-1]}" is missing'
    if kind == "value_error":
        return (*place, *getattr(context["error"], "place", ())), str(context["error"])
    if kind == "union_tag_not_found":
        return place, 'the key "kind" is missing'
    if kind in ("literal_error", "union_tag_invalid"):
        listed = context.get("expected") or context["expected_tags"]
        if kind == "union_tag_invalid":
            place = (*place, "kind")
            given = context["tag"]
        choices = listed.split("'")[1::2]
        return place, f'"{given}" is not a choice. {suggest(str(given), choices)}'
    if kind in _WANTED:
        return place, f"expected {_WANTED[kind]}, not {str(given)[:60]!r}"
    return place, error["msg"].replace("Input should", "must").replace(" after validation", "")


def _holds(data: Any, place: Place) -> bool:
    for key in place:
        if isinstance(data, list):
            data = dict(enumerate(data))
        if not isinstance(data, dict) or key not in data:
            return False
        data = data[key]
    return True


def _line_of(text: str, place: Place) -> int | None:
    """The line that brings `place` into being, found by parsing ever shorter starts of the file."""
    whole = tomllib.loads(text)
    while place and not _holds(whole, place):
        place = place[:-1]
    if not place:
        return None
    lines = text.split("\n")

    def defined_by(line: int) -> bool:
        for end in range(line, min(line + 300, len(lines) + 1)):
            try:
                return _holds(tomllib.loads("\n".join(lines[:end])), place)
            except tomllib.TOMLDecodeError:
                continue  # cut inside a value that runs over several lines
        return True

    return bisect.bisect_left(range(len(lines) + 1), True, key=defined_by)
