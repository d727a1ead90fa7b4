"""The strip that is read from across the room."""

import math
from typing import Any

from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ..record.layout import Status
from ..record.words import NOTHING, clock_time, with_uncertainty
from . import theme
from .model import RunModel
from .widgets import FittedText

_Reading = tuple[str, str, str]  # value, detail, colour


def _short(left_s: float) -> str:
    return clock_time(left_s).removeprefix("0:")


class Tile(QFrame):
    def __init__(self, caption: str) -> None:
        super().__init__()
        self.setObjectName("tile")
        self.value = FittedText(40, theme.TEXT, bold=True)
        self.detail = FittedText(17, theme.DIM)
        heading = FittedText(13, theme.DIM, bold=True)
        heading.show_text(caption)
        rows = QVBoxLayout(self)
        rows.setContentsMargins(10, 4, 10, 4)
        rows.setSpacing(0)
        for line in (heading, self.value, self.detail):
            rows.addWidget(line)


class StatusStrip(QWidget):
    def __init__(self, model: RunModel, heater_off: QPushButton) -> None:
        super().__init__()
        self._model, rig = model, model.rig
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(6)
        has_resistance = all(map(rig.with_role, ("evaporator", "condenser", "power")))
        has_mode = rig.infrared or rig.with_role("evaporator")
        self.tiles: dict[str, Tile] = {}
        self._readings = []
        load = rig.with_role("power")
        self._heaters_shown = [
            n for n in rig.heaters if rig.outputs[n].measured in load
        ] or rig.heaters
        for name, caption, share, wanted, reading in (
            ("step", "STEP", 20, True, self._step),
            ("power", "POWER", 20, rig.with_role("power") or rig.heaters, self._power),
            ("state", "STATE", 28, True, self._state),
            ("resistance", "RESISTANCE (K/W)", 33, has_resistance, self._resistance),
            ("mode", "MODE", 32, has_mode, self._mode),
            ("saved", "SAMPLES ON DISK", 24, True, self._saved),
        ):
            if wanted:
                self.tiles[name] = tile = Tile(caption)
                self._readings.append((tile, reading))
                row.addWidget(tile, share)
        self.heater_off = heater_off
        row.addWidget(heater_off)

    def set_compact(self, compact: bool) -> None:
        for tile in self.tiles.values():
            tile.value.set_pixels(30 if compact else 40)
            tile.detail.set_pixels(14 if compact else 17)

    def refresh(self) -> None:
        stale = self._model.out_of_touch
        for tile, reading in self._readings:
            value, detail, colour = reading(self._model.live)
            if stale and tile is not self.tiles["saved"]:
                value, detail = NOTHING, "no word from the engine"
            tile.value.show_text(value, theme.GREY if stale else colour)
            tile.detail.show_text(detail)

    def _step(self, live: dict[str, Any]) -> _Reading:
        count = len(self._model.about["plan_steps"])
        if not live:
            done = max((step["plan_step"] or 0 for step in self._model.steps), default=0)
            return f"{done} of {count}", "", theme.TEXT
        value = "Manual" if live["phase"] == "manual" else f"{live['step']} of {count}"
        if live["trip"]:
            return value, "plan held by the trip", theme.DIM
        if live["state"] in ("held", "ready"):
            return value, "plan held" if live["state"] == "held" else "press Start", theme.YELLOW
        if live["phase"] == "repriming":
            return value, "waiting to reprime", theme.TEXT
        if live["phase"] in ("averaging", "resting"):
            return value, f"{live['phase']} {_short(live['left_s'])}", theme.TEXT
        if live["phase"] == "settling" and live["waits_for"] == "fixed":
            return value, f"waiting {_short(live['left_s'])}", theme.TEXT
        if live["step_start_s"] is not None:
            return value, f"for {clock_time(live['time_s'] - live['step_start_s'])}", theme.TEXT
        asking = live["prompt"] or live["by_hand"]
        return value, "answer the prompt" if asking else "no load yet", theme.TEXT

    def _power(self, live: dict[str, Any]) -> _Reading:
        rig = self._model.rig
        channel = next(iter(rig.with_role("power")), None) or rig.outputs[rig.heaters[0]].measured
        watts = self._model.latest(channel) if live and channel else math.nan
        setpoints = [live["setpoints"].get(name, 0) for name in self._heaters_shown] if live else []
        detail = f"set {' + '.join(f'{each:g}' for each in setpoints)} W" if any(setpoints) else ""
        value = f"{watts:z.1f} W" if math.isfinite(watts) else NOTHING
        if live.get("unsafe") or self._model.unconfirmed:
            return value, "NOT CONFIRMED OFF", theme.VERMILION
        if any(live.get("by_hand", {}).get(name) is not None for name in rig.heaters):
            return value, "to be set by hand", theme.TEXT
        if live.get("load_waits_for"):
            return value, "the load waits", theme.YELLOW
        if detail or not setpoints:
            return value, detail, theme.TEXT
        if live["heaters_off"]:
            return value, "heater off", theme.TEXT
        return value, "set 0 W" if live["heating"] else "switching off", theme.TEXT

    def _state(self, live: dict[str, Any]) -> _Reading:
        status, steady = self._model.status, self._model.rig.steady
        if live.get("trip") or status in (Status.TRIPPED, Status.INTERRUPTED):
            return "TRIPPED" if live else status.upper(), "", theme.VERMILION
        if not live or not steady.watch:
            return status.upper(), "" if not live else "no channel is watched", theme.TEXT
        if live["step_start_s"] is None:
            return "IDLE", "no step is running", theme.DIM
        settling = live["settling"]
        value, colour = {
            "transient": ("SETTLING", theme.ORANGE),
            "no-data": ("NO DATA", theme.VERMILION),
        }.get(settling["state"], (settling["state"].upper(), theme.GREEN))
        slope, left_s = settling["slope_k_per_min"], settling["left_s"]
        detail = "" if slope is None else f"dT/dt {slope:+.3f} K/min"
        if left_s is not None:
            detail = f"{detail.removeprefix('dT/dt ')}, ~{max(left_s / 60, 1):.0f} min left"
        if settling["state"] == "no-data":
            detail = ", ".join(settling["waiting_for"])
        return value, detail, colour

    def _resistance(self, live: dict[str, Any]) -> _Reading:
        if live and live["step_start_s"] is not None:
            figures = live["now"]
            settled = live["settling"]["state"] in ("steady", "quasi-steady")
            detail = "averaging" if live["phase"] == "averaging" else "now"
            detail += "" if settled else ", not settled"
        elif self._model.steps:
            figures = self._model.steps[-1]
            settled = figures["settled"]
            detail = "last step" + ("" if settled else ", unsettled")
        else:
            return NOTHING, "", theme.DIM
        if figures.get("sensors_without_uncertainty"):
            detail += "; ± lacks sensor errors"
        keys = ("resistance_k_per_w", "resistance_uncertainty_k_per_w")
        return (
            with_uncertainty(*map(figures.get, keys)),
            detail,
            theme.TEXT if settled else theme.DIM,
        )

    def _mode(self, live: dict[str, Any]) -> _Reading:
        figures = live["now"] if live else next(reversed(self._model.steps), {})
        mode, flow = figures.get("mode"), figures.get("flow")
        detail = {None: "", "none": "no flow"}.get(flow, f"{flow} flow")
        detail = ", ".join(filter(None, [detail, figures.get("mode_remark")]))
        if not mode:
            return NOTHING, detail, theme.DIM
        return mode.replace("full-", "full ").capitalize(), detail, theme.MODES[mode]

    def _saved(self, live: dict[str, Any]) -> _Reading:
        model = self._model
        return f"{model.saved_samples:,}", f"run time {clock_time(model.time_s)}", theme.TEXT
