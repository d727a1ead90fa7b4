"""The manual's page of results, from their declarations."""

from heatbench.app.results.cautions import CautionKind
from heatbench.app.results.events import EventKind
from heatbench.app.results.keys import Quantity, Topic
from heatbench.app.results.motion import LiveFluxFigures
from heatbench.app.results.step import EndedBy, StepResult

TOP = """\
# Result keys

Every key of a step in the [summary and the exports](results.md), and the kinds of cautions and
events. A dot goes one level down. What cannot be told is `null`, and a key whose needs the rig
lacks may be absent. Words in `code` under *Needs* are [roles](rig-files.md) of channels, or tables
of the rig. The key after a ± is half of the 95 % interval, unless its line says otherwise.

<!-- tests/support/manual.py writes this page from app/results. Change that. -->
"""


def table(title, headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join([f"## {title}", "", *(f"| {' | '.join(line)} |" for line in lines), ""])


def row(key):
    uncertain = isinstance(key, Quantity) and key.uncertainty_key
    names = f"`{key.key}` ± `{key.uncertainty_key}`" if uncertain else f"`{key.key}`"
    return [names, key.title, key.meaning, key.needs.words]


def results_page():
    topics = [each for each in StepResult.__mro__ if each.__bases__ == (Topic,)]
    headings = ["Key", "Shown as", "Meaning", "Needs"]
    keys = [
        table(topic.__doc__.rstrip("."), headings, map(row, topic.declared()))
        for topic in topics
        if topic is not LiveFluxFigures
    ]
    kinds = [
        table(title, [key, "Meaning"], ([f"`{each}`", each.meaning] for each in words))
        for title, key, words in (
            ("What ends a step", "`ended_by`", EndedBy),
            ("Cautions", "`kind`", CautionKind),
            ("Events", "`kind`", EventKind),
        )
    ]
    return "\n".join([TOP, *keys, *kinds])
