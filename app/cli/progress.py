"""A run's progress in the terminal."""

from contextlib import suppress
from pathlib import Path
from typing import TextIO

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ..engine.safety.safe_state import NOT_SAFE
from ..errors import InputError
from ..record.reader import RunReader
from ..results.events import EventKind
from ..results.status import LiveStatus
from ..results.step import Figures
from ..results.words import clock_time, join_words, printable
from ..rig.plan import describe
from ..rig.rig import Rig
from .printing import event_line


class Progress:
    """Follows a run: its events as lines, and on a terminal its present state under them.

    Losing the terminal must not end the run, so nothing raises.
    """

    def __init__(self, folder: Path, stream: TextIO, rig: Rig, skip: int) -> None:
        self._folder = folder
        self._stream = stream
        self._rig = rig
        self._printed = skip
        self._live = None
        if stream.isatty():
            console = Console(file=stream, markup=False, highlight=False, emoji=False)
            self._live = Live(console=console, auto_refresh=False, transient=True)
            self._live.start()
        self._print(f"Recording to {folder}")

    def catch_up(self, status: LiveStatus) -> None:
        with suppress(InputError):
            for event in RunReader(self._folder).events(self._printed):
                self._printed += 1
                self._print(event_line(event))
                if event.kind == EventKind.PROMPT and (status.prompt or status.by_hand):
                    value = " VALUE" if status.by_hand else ""
                    self._print(f'{"":22} Then type: heatbench answer "{self._folder}"{value}')
        if self._live and status.has_engine:
            with suppress(OSError):
                self._live.update(self._state(status), refresh=True)

    def close(self) -> None:
        if self._live:
            with suppress(OSError):
                self._live.stop()

    def _state(self, status: LiveStatus) -> Table:
        parts = (
            clock_time(status.time_s),
            f"step {status.step} of {status.steps}",
            describe(self._rig, status.setpoints),
            "TRIPPED" if status.trip else status.phase,
            status.unsafe and NOT_SAFE,
            f"R {Figures.resistance_k_per_w.text(status.now)} K/W",
            status.now.mode_in_words,
            f"{status.saved_samples:,} saved",
        )
        row = Table.grid(padding=(0, 1))
        bar = ProgressBar(max(status.steps, 1), status.step - 1, width=14)
        row.add_row(bar, Text(printable(join_words(*parts, between=" · "))))
        return row

    def _print(self, text: str) -> None:
        with suppress(OSError):
            if self._live:
                self._live.console.print(text, soft_wrap=True)
            else:
                print(text, file=self._stream, flush=True)
