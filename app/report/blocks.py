"""What a report is made of. All of it is plain text: only the template writes HTML."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..results.keys import ResultKey, Shown, Topic
from ..results.step import StepResult
from ..results.words import NOTHING

Columns = dict[str, Callable[[StepResult], str]]  # by heading


class Shaded(NamedTuple):
    """A cell with a style of the template's."""

    text: str
    style: str


@dataclass(frozen=True)
class Table:
    """`words` are the columns that hold text, which goes to the left and may wrap."""

    caption: str
    headings: Sequence[str | Shaded]
    rows: Sequence[Sequence[str | Shaded]]
    words: Sequence[int] = ()
    note: str = ""


@dataclass(frozen=True)
class Picture:
    """A figure, in both of the forms that are saved."""

    name: str
    caption: str
    svg: bytes
    png: bytes


@dataclass(frozen=True)
class Facts:
    """A list of names, each with its value."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Cautions:
    """The box of what a reader should beware of."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Listing:
    """A file's text, folded away."""

    title: str
    text: str


Block = Table | Picture | Facts | Cautions | Listing


class Section(NamedTuple):
    """Blocks under one heading."""

    title: str
    blocks: Sequence[Block]


def sections(*candidates: tuple[str, Iterable[Block | None]]) -> list[Section]:
    """Those that have something to show."""
    found = (Section(title, list(filter(None, blocks))) for title, blocks in candidates)
    return [section for section in found if section.blocks]


def table_of(
    caption: str,
    rows: Sequence[Any],
    columns: Mapping[str, Callable[[Any], str]],
    words: Iterable[str] = (),
    note: str = "",
) -> Table | None:
    """Columns with nothing in them are left out."""
    cells = {heading: [cell(row) or NOTHING for row in rows] for heading, cell in columns.items()}
    cells = {heading: texts for heading, texts in cells.items() if set(texts) - {NOTHING}}
    left = [number for number, heading in enumerate(cells) if heading in words]
    lines = list(zip(*cells.values(), strict=True))
    return Table(caption, list(cells), lines, left, note) if lines else None


def columns_of(*keys: ResultKey[Any]) -> Columns:
    """A column for each of these keys."""
    return {key.title: key.text for key in keys}


STEP_AND_LOAD: Columns = {"Step": StepResult.number.text} | columns_of(StepResult.load_w)


def topic_table(
    topic: type[Topic], steps: Sequence[StepResult], more: Columns | None = None, note: str = ""
) -> Table | None:
    """The columns that a topic declares, for the steps that have any of them."""
    keys = [key for key in topic.declared() if Shown.COLUMN in key.shown]
    having = [step for step in steps if any(key.of(step) is not None for key in keys)]
    columns = STEP_AND_LOAD | columns_of(*keys) | (more or {})
    return table_of(topic.__doc__ or "", having, columns, note=note)
