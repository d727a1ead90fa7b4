"""The commands that help to write rig and plan files."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from .options import Details, option, read_details

app = typer.Typer()


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to write.")] = Path(),
    template: Annotated[str | None, option("basic, php, lhp or ohp.", "NAME")] = None,
    detail: Details = None,
) -> None:
    """Write a rig and a plan to start from."""
    from ..rig.loading import shipped
    from ..rig.schema import suggest
    from ..rig.templates import DETAILS, from_template

    paths = [folder / "rig.toml", folder / "plan.toml"]
    if taken := [path for path in paths if path.exists()]:
        raise InputError(f"{taken[0]}: this exists already, and is never overwritten")
    names = list(shipped("rig"))
    details = read_details(detail)
    asking = template is None and bool(sys.stdin) and sys.stdin.isatty()
    if asking:
        template = typer.prompt(f"Start from which bench ({', '.join(names)})?", default="basic")
    template = template or "basic"
    if template not in names:
        raise InputError(f'--template: there is no "{template}". {suggest(template, names)}')
    for key in DETAILS if asking else ():
        details[key] = details.get(key) or typer.prompt(key.capitalize(), "", show_default=False)
    drafts = from_template(template)
    for key, text in details.items():
        drafts[0].set(("details", key), text or None)
    for draft, path in zip(drafts, paths, strict=True):
        draft.save(path)
    rig, plan = (f'"{path}"' for path in paths)
    print(
        f"Wrote {rig} and {plan}. Fill in the addresses, the heater and its limit. Then:\n"
        f"  heatbench run {rig} {plan} --simulate --speed 60    to rehearse\n"
        f"  heatbench check {rig} {plan}    to try the instruments without heating\n"
        f"  heatbench run {rig} {plan}"
    )
