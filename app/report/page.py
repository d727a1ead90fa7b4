"""Puts a report's sections together, and writes the page with its figures beside it."""

import base64
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..export.target import check_target, drafting, failing_as_input, put_in_place
from ..record.contents import RunSnapshot
from .blocks import Picture, Section
from .drawing import MARK, house_style
from .outline import comparison, one_run
from .overview import date_text

_FIGURE_NAME = re.compile(rb'<figure id="([a-z0-9-]+)"')
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def write_report(paths: Sequence[Path], out: Path, *, overwrite: bool = False) -> Path:
    """An earlier report of that name is replaced. If `out` is a folder, the page goes inside."""
    runs = list(
        {(run := RunSnapshot(path)).reader.folder.resolve(): run for path in paths}.values()
    )
    with failing_as_input(out):
        out = out / "report.html" if out.is_dir() else out
        check_target(out, overwrite=overwrite or _is_ours(out))
    with house_style():
        found = one_run(runs[0]) if len(runs) == 1 else comparison(runs)
    beside = out.with_name(f"{out.stem}-figures")
    files = {
        beside / f"{block.name}.{kind}": content
        for section in found
        for block in section.blocks
        if isinstance(block, Picture)
        for kind, content in (("svg", block.svg), ("png", block.png))
    }
    files[out] = _render(runs, found).encode()
    with drafting(out) as folder:
        stale = _earlier_figures(out, beside) - files.keys()
        for number, (path, content) in enumerate(files.items()):
            check_target(path, overwrite=overwrite or _is_ours(path))
            (folder / str(number)).write_bytes(content)
        for number, path in enumerate(files):
            path.parent.mkdir(exist_ok=True)
            put_in_place(folder / str(number), path)
        for path in stale:
            path.unlink()
    return out


def _is_ours(path: Path) -> bool:
    """By the mark in a page's, an SVG's or a PNG's own header."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(1000)
    forms = (f'"generator" content="{MARK}"', f"<dc:title>{MARK}<", f"Software\0{MARK}")
    return any(form.encode() in head for form in forms)


def _earlier_figures(page: Path, beside: Path) -> set[Path]:
    names = _FIGURE_NAME.findall(page.read_bytes()) if _is_ours(page) else []
    paths = (beside / f"{name.decode()}.{kind}" for name in names for kind in ("svg", "png"))
    return set(filter(_is_ours, paths))


def _render(runs: list[RunSnapshot], found: list[Section]) -> str:
    def kind(block: Any) -> str:
        return type(block).__name__

    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"kind": kind, "base64": lambda data: base64.b64encode(data).decode()}
    page = templates.get_template("report.html").render(
        mark=MARK,
        title=runs[0].about["plan_name"] if len(runs) == 1 else f"Comparison of {len(runs)} runs",
        simulated=[run.name for run in runs if run.simulated],
        all_simulated=all(run.simulated for run in runs),
        sections=found,
        made=f"Report made by heatbench {version('heatbench')} on {date_text(datetime.now(UTC))}",
    )
    return _UNPRINTABLE.sub(" ", page)
