"""The sheets that make a rig: bench, devices, channels, outputs and limits."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLabel, QWidget

from ....drivers import Driver
from ...engine.instruments.checking import Finding
from ...engine.instruments.simulation import PLANTS
from ...rig import templates
from ...rig.draft import Draft
from ...rig.roles import ROLES
from .. import theme
from ..remote import Background
from ..widgets import button, plain_label, show_in
from .fields import Choice, Field, names, number, numbers, table
from .probes import probe, reading_in_words
from .sheets import Form, Sheet, Table

Drivers = dict[str, Driver]
_READINGS = ("No live readings", "Live readings from the instruments", "Simulated readings")
_READ_EVERY_MS = 500


def _listed(sheet: Sheet, *sections: str) -> Callable[[], list[str]]:
    return lambda: [name for section in sections for name in sheet.value((section,), {})]


def _only(kind: str, hint: str = "") -> Callable[[dict[str, Any]], str | None]:
    return lambda device: hint if device.get("kind") == kind else None


class Devices(Table):
    def __init__(self, rig: Draft, drivers: Drivers, work: Background) -> None:
        about = "Test connects and reads once. It switches nothing on."
        super().__init__(rig, "Devices", about, "devices", self._columns, self._tester)
        self._drivers, self._work = drivers, work
        self.testers: dict[str, QWidget] = {}
        self.choice = Choice()
        self.choice.setMinimumContentsLength(60)
        for name, driver in drivers.items():
            for kind in driver.kinds:
                self.choice.addItem(f"{name} ({kind}): {driver.description}", f"{kind} {name}")
        self.buttons.insertWidget(0, self.choice)
        self.add = self.add_button("Add device", self._add)
        self.verdict = plain_label(wrap=True)
        self.rows.addWidget(self.verdict)

    def _columns(self) -> list[Field]:
        def of_driver(read: Callable[[Driver], str | None]) -> Callable[[dict[str, Any]], Any]:
            return lambda row: (driver := self._drivers.get(row.get("driver", ""))) and read(driver)

        address = of_driver(lambda d: f"such as {d.example_address}" if d.example_address else "")
        options = of_driver(lambda d: ", ".join(d.options.model_fields) or None)
        return [
            Field("Driver", ("driver",), choices=self._drivers.keys, width=3),
            Field("Address", ("address",), hint=address, width=4),
            Field("Rate (Hz)", ("rate_hz",), number),
            Field("Most V", ("max_v",), number, hint=_only("supply"), help="The supply's rating"),
            Field("Most A", ("max_a",), number, hint=_only("supply"), help="The supply's rating"),
            Field("Options", ("options",), table, hint=options, width=4, help="baud = 9600, …"),
        ]

    def _add(self) -> None:
        kind, name = self.choice.currentData().split(" ", 1)
        templates.add_device(self.draft, name, self._drivers[name], kind)

    def _tester(self, name: str) -> list[QWidget]:
        self.testers[name] = button("Test", partial(self._test, name))
        return [self.testers[name]]

    def _test(self, name: str) -> None:
        self._say(f"Connecting to {name}…", theme.DIM)
        trying = partial(probe, self.draft.source, name, self._drivers, simulate=False)
        self._work.submit(trying, partial(self._report, name))

    def _report(self, name: str, found: Finding) -> None:
        if found.error:
            return self._say(f"{name}: {found.error}", theme.VERMILION)
        readings = [f"{n} {reading_in_words(each)}" for n, each in found.channels.items()]
        lines = [f"{name} answers: {found.identity}", ",  ".join(readings), *found.warnings]
        sound = found.sound and not found.warnings
        return self._say("\n".join(filter(None, lines)), theme.GREEN if sound else theme.ORANGE)

    def _say(self, text: str, colour: str) -> None:
        show_in(self.verdict, text, colour)


class Channels(Table):
    def __init__(self, rig: Draft, drivers: Drivers, work: Background) -> None:
        about = (
            "Results and panels follow from the roles. Warm a sensor by hand to see which it is."
        )
        super().__init__(rig, "Channels", about, "channels", self._columns, self._reading)
        self._drivers, self._work = drivers, work
        self.readings: dict[str, QLabel] = {}
        self.add = self.add_button("Add channel", lambda: templates.add_channel(rig, drivers))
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

    def _columns(self) -> list[Field]:
        def driver(channel: dict[str, Any]) -> Driver | None:
            return self._drivers.get(self.value(("devices", channel.get("device", ""), "driver")))

        def typed(channel: dict[str, Any]) -> str | None:
            return "" if (found := driver(channel)) and "thermocouple" in found.wiring else None

        return [
            Field("Device", ("device",), choices=_listed(self, "devices"), width=3),
            Field(
                "Input",
                ("input",),
                hint=lambda c: d.example_input if (d := driver(c)) else "",
                width=3,
            ),
            Field(
                "Type",
                ("thermocouple",),
                choices=lambda: "BEJKNRST",
                hint=typed,
                help="Of thermocouple; none for volts",
            ),
            Field(
                "Scale",
                ("calibration",),
                numbers,
                width=2,
                help="Offset, gain: 0, 10 makes 5 V read 50",
            ),
            *_SIGNAL,
        ]

    def _reading(self, name: str) -> list[QWidget]:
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
        source, channels = self.draft.source, self.draft.get(("channels",), {}).values()
        used = {channel.get("device") for channel in channels}
        devices = [name for name in self.draft.get(("devices",), {}) if name in used]

        def read() -> dict[str, Finding]:
            return {
                name: probe(source, name, self._drivers, simulate=mode == 2) for name in devices
            }

        self._waiting = mode
        self._work.submit(read, self._show_readings)

    def _show_readings(self, findings: dict[str, Finding]) -> None:
        mode, self._waiting = self._waiting, 0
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


_SIGNAL = [
    Field("Unit", ("unit",)),
    Field("Role", ("role",), choices=ROLES.keys, width=4),
    Field("Uncertainty", ("uncertainty",), number, width=2, help="At 95 %, in the channel's unit"),
]


class Derived(Table):
    def __init__(self, rig: Draft) -> None:
        about = "Worked out from others, such as mean(T1, T2) or volts * amps."
        columns = [Field("Formula", ("formula",), width=9), *_SIGNAL]
        super().__init__(rig, "Derived channels", about, "derived", lambda: columns)
        self.add = self.add_button(
            "Add derived channel",
            lambda: rig.add("derived", rig.free_name("derived1", "channels", "derived"), {}),
        )


class Outputs(Table):
    def __init__(self, rig: Draft) -> None:
        def on(*kinds: str) -> Callable[[dict[str, Any]], str | None]:
            def hint(output: dict[str, Any]) -> str | None:
                return (
                    ""
                    if self.value(("devices", output.get("device", ""), "kind")) in kinds
                    else None
                )

            return hint

        analog = "analog-output"
        columns = [
            Field("Device", ("device",), choices=_listed(self, "devices"), width=2),
            Field("Terminal", ("terminal",), hint=on(analog, "cooler")),
            Field(
                "Measured by", ("measured",), choices=_listed(self, "derived", "channels"), width=2
            ),
            Field("Heater (Ω)", ("heater_ohm",), number, hint=on("supply", analog)),
            Field("Unit", ("unit",), hint=on(analog, "manual")),
            Field("Least", ("min",), number, hint="0"),
            Field("Most", ("max",), number),
            Field("Safe value", ("safe",), number, hint=on(analog, "cooler"), help="Off if empty"),
            Field("Control volts", ("control_v",), hint=on(analog), width=2, help="volts / 15"),
        ]
        about = "What a plan can set: a heater in W, a cooler in °C. Each comes with its device."
        super().__init__(rig, "Outputs", about, "outputs", lambda: columns)
        self.add = self.add_button(
            "Add output", lambda: rig.add("outputs", rig.free_name("output1", "outputs"), {})
        )


class Limits(Table):
    def __init__(self, rig: Draft) -> None:
        columns = [
            Field("Every channel of the role", ("role",), choices=ROLES.keys, width=2),
            Field("And these", ("channels",), names, hint="T1, T2", width=2),
            Field("Warn above", ("warn_high",), number),
            Field("Trip above", ("high",), number),
            Field("Trip below", ("low",), number),
            Field("Rise a minute", ("rise_per_min",), number, help="Trip if it rises faster"),
            Field("Delay", ("delay",), hint="0 s"),
            Field(
                "Then",
                ("set",),
                table,
                hint="all safe",
                width=2,
                help="Or only: acceleration = 0.1",
            ),
            Field(
                "Loose above (W)",
                ("response", "above_w"),
                number,
                help="Trip if the sensors stay cold with this much heat",
            ),
        ]
        about = (
            "A trip switches the heaters off. Fit a hardware cut-out too: a dead computer cannot."
        )
        super().__init__(rig, "Limits", about, "limits", lambda: columns)
        self.add = self.add_button(
            "Add limit", lambda: rig.add("limits", None, {"role": "evaporator"})
        )


def bench_form(rig: Draft) -> Sheet:
    fields = [
        Field("Name", ("name",)),
        Field("Room temperature (°C)", ("ambient_c",), number, hint="22"),
        Field(
            "Rehearse on",
            ("simulation",),
            choices=PLANTS.keys,
            help="php: pulsating, lhp: loop, ohp: oscillating heat pipe",
        ),
    ]
    return Form(rig, "Bench", "", fields)


def steady_form(rig: Draft) -> Sheet:
    fields = [
        Field("Channels to watch", ("steady", "watch"), names, hint="T1, T2"),
        Field("Threshold (K/min)", ("steady", "threshold_k_per_min"), number, hint="0.01"),
    ]
    about = "A step is steady when every watched channel has levelled off."
    return Form(rig, "Steady state", about, fields)
