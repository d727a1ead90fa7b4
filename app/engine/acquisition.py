"""From a device's raw block to calibrated rings, derived channels, recorded data and gaps."""

import math
from collections.abc import Set

import numpy as np
from numpy.typing import NDArray

from ...analysis.arrays import Floats
from ...drivers.protocols import Block, Quality
from ..results.events import EventKind
from ..rig.formula import Formula
from ..rig.rig import Derived, Rig
from ..rig.units import CELSIUS
from .journal import Journal
from .streams import Stream, Streams


class Acquisition:
    """Takes in the devices' blocks: it calibrates, derives, records and notes gaps."""

    def __init__(self, rig: Rig, streams: Streams, journal: Journal) -> None:
        self._intakes = {
            stream.info.source: _Intake(rig, stream, journal)
            for stream in streams.by_name.values()
            if stream.info.kind == "device"
        }
        self._derivations = [
            _Derivation(name, derived, streams, journal) for name, derived in rig.derived.items()
        ]

    def take(self, blocks: list[tuple[str, Block]]) -> None:
        for device, block in blocks:
            self._intakes[device].take(block)
        for derivation in self._derivations:
            derivation.catch_up()

    def note_silence(self, now_s: float) -> None:
        """Open a gap for each device that has gone quiet, without waiting for its return."""
        for intake in self._intakes.values():
            intake.note_silence(now_s)


def record_time_gaps(
    journal: Journal, source: str, last_s: float, time_s: Floats, longest_step_s: float
) -> None:
    """Record every stretch after `last_s` in which a device should have had something to say."""
    before_s = np.concatenate([[last_s if math.isfinite(last_s) else time_s[0]], time_s[:-1]])
    for row in np.flatnonzero(time_s - before_s > longest_step_s):
        start_s = float(before_s[row])
        end_s = float(time_s[row])
        journal.recorder.gap(source, start_s, end_s, "no readings")
        text = f"{source}: no readings for {end_s - start_s:.1f} s"
        journal.log_rarely(f"gap {source}", EventKind.GAP, text, start_s)


class _Intake:
    def __init__(self, rig: Rig, stream: Stream, journal: Journal) -> None:
        self._stream = stream
        self._journal = journal
        ranges = [rig.channels[c.name].range or [-np.inf, np.inf] for c in stream.info.columns]
        self._low, self._high = np.array(ranges).T
        self._longest_step_s = rig.devices[stream.info.source].longest_step_s
        self._open_gaps: dict[int, tuple[float, str]] = {}
        self._silent = False
        self._by_hand = rig.devices[stream.info.source].kind == "manual"
        self._awaited_s: float | None = None  # since when its first reading has been due

    def take(self, block: Block) -> None:
        info = self._stream.info
        ring = self._stream.ring
        values = info.calibrate(block.values)
        quality = block.quality
        plausible = (values >= self._low) & (values <= self._high) & np.isfinite(values)
        if quality.any() or not plausible.all():
            fault = np.where(np.isnan(values), Quality.MISSING, Quality.OVER_RANGE)
            quality = np.where((quality == 0) & ~plausible, fault, quality).astype(np.uint8)
            values[quality != 0] = np.nan
            self._track_gaps(block.time_s, quality)
        elif self._open_gaps:
            self._track_gaps(block.time_s, quality)
        last_s = self._last_s if self._silent else ring.last_s
        record_time_gaps(self._journal, info.source, last_s, block.time_s, self._longest_step_s)
        if self._silent and block.time_s[0] - last_s <= self._longest_step_s:
            self._journal.recorder.no_gap(info.source, last_s)
            self._journal.log(
                EventKind.INFO, f"{info.source}: its readings were only late. None is lost"
            )
        self._silent = False
        ring.append(block.time_s, values)
        self._journal.recorder.block(info, Block(block.time_s, block.values, quality))

    @property
    def _last_s(self) -> float:
        last_s = self._stream.ring.last_s
        return last_s if math.isfinite(last_s) else self._awaited_s or 0.0

    def note_silence(self, now_s: float) -> None:
        if self._by_hand:  # it has nothing to say until a value is typed
            return
        if self._awaited_s is None:
            self._awaited_s = now_s
        source = self._stream.info.source
        last_s = self._last_s
        if not self._silent and now_s - last_s > self._longest_step_s + 2.0:
            self._silent = True
            self._journal.recorder.gap(source, last_s, None, "no readings")
            self._journal.log_rarely(
                f"late {source}", EventKind.WARNING, f"{source}: no readings come"
            )

    def _track_gaps(self, time_s: Floats, quality: NDArray[np.uint8]) -> None:
        was_bad = [column in self._open_gaps for column in range(quality.shape[1])]
        flips = np.diff(np.vstack([was_bad, quality != 0]), axis=0)
        for row, column in np.argwhere(flips).tolist():
            name = self._stream.info.columns[column].name
            at_s = float(time_s[row])
            if opened := self._open_gaps.pop(column, None):
                self._journal.recorder.gap(name, opened[0], at_s, opened[1])
                continue
            cause = Quality(int(quality[row, column])).name.lower().replace("_", " ")
            self._open_gaps[column] = (at_s, cause)
            self._journal.recorder.gap(name, at_s, None, cause)
            self._journal.log_rarely(f"gap {name}", EventKind.GAP, f"{name}: {cause}", at_s)


class _Derivation:
    """A mean, min or max of temperatures goes on with the sensors that are left."""

    def __init__(self, name: str, derived: Derived, streams: Streams, journal: Journal) -> None:
        self._name = name
        self._of_temperatures = derived.unit in (CELSIUS, "K")
        self._formula = Formula(derived.formula, skip_missing=self._of_temperatures)
        self._streams = streams
        self._recorder = journal.recorder
        self._stream = streams.place(name)[0]
        self._lead = streams.lead_of(self._formula)
        self._nested = any(streams.place(n)[0].info.kind == "derived" for n in self._formula.inputs)
        self._row = 0
        self._last: tuple[float, Floats] | None = None  # the time and inputs of the last value
        self._was_whole = True

    def catch_up(self) -> None:
        ring = self._lead.ring
        rows = ring.since(max(self._row, ring.oldest))
        self._row = ring.written
        if not (rows and len(time_s := rows[0])):
            return
        inputs = {name: self._input(name, time_s, rows[1]) for name in self._formula.inputs}
        if self._of_temperatures and (left_out := self._streams.left_out.now & inputs.keys()):
            inputs = self._without(left_out, inputs)
        values = self._formula(inputs)
        if self._of_temperatures:
            self._note_leaps(time_s, np.array(list(inputs.values())), values)
        self._stream.publish(self._recorder, time_s, values[:, None])

    def _without(self, left_out: Set[str], inputs: dict[str, Floats]) -> dict[str, Floats]:
        """A mean with no other sensor keeps the doubtful ones, since a limit may rest on it."""
        others = [np.isfinite(values) for name, values in inputs.items() if name not in left_out]
        drop = np.any(others, axis=0) if self._formula.pools else True
        return inputs | {name: np.where(drop, np.nan, inputs[name]) for name in left_out}

    def _note_leaps(self, time_s: Floats, inputs: Floats, values: Floats) -> None:
        """A leap is the part of a change that the sensors present on both sides do not show."""
        whole = math.isfinite(inputs.sum())
        if whole and self._was_whole and not self._nested:
            self._last = (time_s[-1], inputs[:, -1:])
            return
        known = np.isfinite(values)
        time_s = time_s[known]
        inputs = inputs[:, known]
        if not len(time_s):
            return
        if self._last:
            time_s = np.append(self._last[0], time_s)
            inputs = np.hstack([self._last[1], inputs])
        self._last = (time_s[-1], inputs[:, -1:])
        self._was_whole = whole
        names = self._formula.inputs
        inherited = np.diff([self._streams.leapt(name, time_s) for name in names])
        if not (inherited.any() or np.diff(np.isfinite(inputs)).any()):
            return

        def of(table: Floats) -> Floats:
            return self._formula(dict(zip(names, table, strict=True)))

        both = np.isfinite(inputs[:, 1:] + inputs[:, :-1])
        before = of(np.where(both, inputs[:, :-1], np.nan))
        after = of(np.where(both, inputs[:, 1:] - inherited, np.nan))
        leaps = np.diff(of(inputs)) - np.nan_to_num(after - before)
        leapt = np.abs(leaps) > 1e-9
        if leapt.any():
            self._streams.note_leaps(self._name, time_s[1:][leapt], leaps[leapt])

    def _input(self, name: str, time_s: Floats, lead_values: Floats) -> Floats:
        """Another device's reading counts until its next one is overdue; then it is a gap."""
        stream, column = self._streams.place(name)
        if stream is self._lead:
            return lead_values[:, column]
        fresh_s = stream.info.longest_step_s or 0.0
        known_s, values = self._streams.series(name, time_s[0] - fresh_s - 1e-9, time_s[-1])
        if not len(values):
            return np.full(len(time_s), np.nan)
        row = np.searchsorted(known_s, time_s, side="right") - 1
        return np.where((row >= 0) & (time_s - known_s[row] <= fresh_s), values[row], np.nan)
