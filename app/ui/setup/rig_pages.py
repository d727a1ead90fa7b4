"""The sheets of a rig that do more than show keys: devices, channels, outputs and limits."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLabel, QWidget

from ....drivers import Driver
from ...engine.instruments.checking import DeviceCheck
from ...rig import templates
from ...rig.draft import Draft
from ...rig.keys import Key, key_at, keys_of
from ...rig.schema import OneOf, Place
from .. import theme
from ..remote import Background
from ..widgets import button, plain_label, show_in
from .fields import Choice, default_hint
from .probes import probe, reading_in_words
from .rows import RowSheet

Drivers = dict[str, Driver]
SIGNAL = ("unit", "role", "uncertainty")
_READINGS = ("No live readings", "Live readings from the instruments", "Simulated readings")
_READ_EVERY_MS = 500
# The kinds of device on which an output's key means something.
_OUTPUT_KINDS = {
    "terminal": ("analog-output", "cooler"),
    "heater_ohm": ("analog-output", "supply"),
    "unit": ("analog-output", "manual"),
    "safe": ("analog-output", "cooler"),
    "control_v": ("analog-output",),
}


class DeviceSheet(RowSheet):
    """The devices, each with its driver's options and a Test button."""

    def __init__(self, rig: Draft, drivers: Drivers, work: Background) -> None:
        columns = ("driver", "address", "rate_hz", "max_v", "max_a")
        super().__init__(rig, key_at(rig.model, "devices"), columns, "Add device")
        self._drivers = drivers
        self._work = work
        self.testers: dict[str, QWidget] = {}
        self.choice = Choice()
        self.choice.setMinimumContentsLength(60)
        for name, driver in drivers.items():
            for kind in driver.kinds:
                self.choice.addItem(f"{name} ({kind}): {driver.description}", f"{kind} {name}")
        self.buttons.insertWidget(0, self.choice)
        self.verdict = plain_label(wrap=True)
        self.rows.addWidget(self.verdict)

    def _keys(self, row: Place) -> list[Key]:
        """Its driver's options, if that is known, stand in place of the key that holds them."""
        driver = self._drivers.get(self.draft.get((*row, "driver"))) if row else None
        keys = []
        for key in super()._keys(row):
            if key.name == "driver":
                keys.append(replace(key, marks=(OneOf(tuple(self._drivers)),)))
            elif key.name == "options" and driver:
                keys += [
                    each.under(key.place) for each in keys_of(driver.options) if not each.table
                ]
            else:
                keys.append(key)
        return keys

    def _hint(self, row: Place, key: Key) -> str | None:
        driver = self._drivers.get(self.draft.get((*row, "driver")))
        if key.place == ("address",) and driver and driver.example_address:
            return f"such as {driver.example_address}"
        own = next((each for each in self._keys(row) if each.place == key.place), None)
        return default_hint(row, own) if own else None

    def _add(self) -> None:
        kind, name = self.choice.currentData().split(" ", 1)
        templates.add_device(self.draft, name, self._drivers[name], kind)

    def _beside(self, name: str) -> list[QWidget]:
        self.testers[name] = button("Test", partial(self._test, name))
        return [self.testers[name]]

    def _test(self, name: str) -> None:
        self._say(f"Connecting to {name}…", theme.DIM)
        trying = partial(probe, self.draft.source, name, self._drivers, simulate=False)
        self._work.submit(trying, partial(self._report, name))

    def _report(self, name: str, found: DeviceCheck) -> None:
        if found.error:
            return self._say(f"{name}: {found.error}", theme.VERMILION)
        readings = [f"{n} {reading_in_words(each)}" for n, each in found.channels.items()]
        lines = [f"{name} answers: {found.identity}", ",  ".join(readings), *found.warnings]
        sound = found.sound and not found.warnings
        return self._say("\n".join(filter(None, lines)), theme.GREEN if sound else theme.ORANGE)

    def _say(self, text: str, colour: str) -> None:
        show_in(self.verdict, text, colour)


class ChannelSheet(RowSheet):
    """The measured channels, with their live readings."""

    def __init__(self, rig: Draft, drivers: Drivers, work: Background) -> None:
        columns = ("device", "input", "thermocouple", "calibration", *SIGNAL)
        super().__init__(rig, key_at(rig.model, "channels"), columns, "Add channel")
        self._drivers = drivers
        self._work = work
        self.readings: dict[str, QLabel] = {}
        self.live = Choice()
        self.live.setMinimumContentsLength(28)
        self.live.addItems(_READINGS)
        self.live.currentIndexChanged.connect(self._blank)
        self.trouble = plain_label(colour=theme.ORANGE, wrap=True)
        self.buttons.insertWidget(1, self.live)
        self.rows.removeItem(self.buttons)  # to above a table that may be long
        self.buttons.setParent(None)
        self.rows.insertLayout(1, self.buttons)
        self.rows.insertWidget(2, self.trouble)
        self._blank()
        self._waiting = 0
        timer = QTimer(self, interval=_READ_EVERY_MS)
        timer.timeout.connect(self._read)
        timer.start()

    def _add(self) -> None:
        templates.add_channel(self.draft, self._drivers)

    def _hint(self, row: Place, key: Key) -> str | None:
        device = self.draft.get((*row, "device"))
        driver = self._drivers.get(self.draft.get(("devices", device, "driver")))
        if key.name == "input" and driver:
            return driver.example_input
        if key.name == "thermocouple" and not (driver and key.name in driver.wiring):
            return None
        return default_hint(row, key)

    def _beside(self, name: str) -> list[QWidget]:
        self.readings[name] = label = plain_label(colour=theme.GREEN)
        label.setMinimumWidth(110)
        return [label]

    def _blank(self) -> None:
        self.trouble.hide()
        for name in self.names:
            self.readings[str(name)].clear()

    def _read(self) -> None:
        """It connects afresh each time, so it follows every edit and holds no instrument."""
        if self._waiting or not (self.isVisible() and (mode := self.live.currentIndex())):
            return
        source = self.draft.source
        channels = self.draft.get(("channels",), {}).values()
        used = {channel.get("device") for channel in channels}
        devices = [name for name in self.draft.get(("devices",), {}) if name in used]

        def read() -> dict[str, DeviceCheck]:
            return {
                name: probe(source, name, self._drivers, simulate=mode == 2) for name in devices
            }

        self._waiting = mode
        self._work.submit(read, self._show_readings)

    def _show_readings(self, findings: dict[str, DeviceCheck]) -> None:
        mode = self._waiting
        self._waiting = 0
        self._blank()
        if mode != self.live.currentIndex():
            return
        faults = [f"{name}: {found.error}" for name, found in findings.items() if found.error]
        self.trouble.setText("\n".join(faults))
        self.trouble.setVisible(bool(faults))
        for found in findings.values():
            for name in found.channels.keys() & self.names.keys():
                reading = found.channels[name]
                colour = (
                    theme.ORANGE if reading["fault"] else theme.YELLOW if mode == 2 else theme.GREEN
                )
                show_in(self.readings[name], reading_in_words(reading), colour)


class OutputSheet(RowSheet):
    """The outputs, each with the fields that its device's kind allows."""

    def __init__(self, rig: Draft) -> None:
        columns = ("device", "terminal", "measured", "heater_ohm", "unit", "min", "max", "safe")
        super().__init__(rig, key_at(rig.model, "outputs"), columns, "Add output")

    def _hint(self, row: Place, key: Key) -> str | None:
        kind = self.draft.get(("devices", self.draft.get((*row, "device")), "kind"))
        return default_hint(row, key) if kind in _OUTPUT_KINDS.get(key.name, [kind]) else None


class LimitSheet(RowSheet):
    """The limits. A new one watches the evaporator."""

    def __init__(self, rig: Draft) -> None:
        columns = ("role", "channels", "warn_high", "high", "low", "rise_per_min", "delay", "set")
        super().__init__(rig, key_at(rig.model, "limits"), columns, "Add limit")

    def _add(self) -> None:
        self.draft.append(self.table.place, {"role": "evaporator"})
