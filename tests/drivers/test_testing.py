"""The shipped contract fails a broken driver, at the promise that it breaks and in plain words."""

import re
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from heatbench.drivers import Block, DeviceError, Driver, Identity, Input, LimitError
from heatbench.drivers.testing import Harness, SupplyContract, make_setup


class Correct:
    """A supply's driver and its instrument in one."""

    def __init__(self, setup):
        self.setup = setup
        self.volts = 0.0
        self.requests = 0
        self.linked = True

    def send(self, volts):
        if not self.linked:
            raise DeviceError("no answer")
        self.requests += 1
        self.volts = volts

    @contextmanager
    def link_down(self):
        self.linked = False
        yield
        self.linked = True

    def now(self):
        return self.setup.clock.now()

    def open(self):
        return Identity("supply 1")

    def close(self):
        pass

    def read(self):
        if not self.linked:
            raise DeviceError("no answer")
        return self.last()

    def last(self):
        return Block.of(np.array([self.now()]), np.array([[self.volts]]))

    def set_voltage(self, setpoint_v):
        LimitError.unless_within(setpoint_v, 0, self.setup.max_v, "V")
        self.send(setpoint_v)

    def make_safe(self):
        self.send(0.0)


class Clips(Correct):
    def set_voltage(self, setpoint_v):
        self.send(min(max(setpoint_v, 0), self.setup.max_v))


class LetsNanThrough(Correct):
    def set_voltage(self, setpoint_v):
        if setpoint_v < 0 or setpoint_v > self.setup.max_v:
            raise LimitError("out of range")
        self.send(setpoint_v)


class SendsThenRefuses(Correct):
    def set_voltage(self, setpoint_v):
        self.send(setpoint_v)
        super().set_voltage(setpoint_v)


class NeverSafe(Correct):
    def make_safe(self):
        pass


class TrustsItsMemory(Correct):
    def make_safe(self):
        if self.volts:
            self.send(0.0)


class LeaksAnOsError(Correct):
    def make_safe(self):
        if not self.linked:
            raise OSError("broken pipe")
        self.send(0.0)


class RepeatsOldReadings(Correct):
    def read(self):
        return self.last()


class SwallowsAFailedDemand(Correct):
    def set_voltage(self, setpoint_v):
        if self.linked:
            super().set_voltage(setpoint_v)


class OnAtOpen(Correct):
    def open(self):
        self.send(5.0)
        return super().open()


class OffAtClose(Correct):
    def close(self):
        self.volts = 0.0


class TimeRunsBack(Correct):
    def now(self):
        return -super().now()


class TimeRestarts(Correct):
    def open(self):
        self.opened_s = super().now()
        return super().open()

    def now(self):
        return super().now() - self.opened_s


class WallClock(Correct):
    def now(self):
        return time.time()


class NewIdentity(Correct):
    def open(self):
        return Identity(f"supply, up for {time.perf_counter_ns()} ns")


class FlagsAValue(Correct):
    def read(self):
        return replace(super().read(), quality=np.ones((1, 1), np.uint8))


def outcomes(kind, observed=True):
    """What each check that did not pass said."""
    said = {}
    for name in [each for each in dir(SupplyContract) if each.startswith("test_")]:
        driver = Driver(description="", kinds={"supply": kind})
        device = kind(make_setup(driver, "", [Input("voltage")], max_v=30))
        harness = Harness(device, device.setup, timeout_s=2)
        if observed:
            harness = replace(
                harness,
                setpoint=12.0,
                readings=[12.0],
                is_on=lambda device=device: device.volts != 0,
                requests=lambda device=device: device.requests,
                link_down=device.link_down,
            )
        try:
            getattr(SupplyContract(), name)(harness)
        except (AssertionError, pytest.skip.Exception) as error:
            said[name.removeprefix("test_")] = str(error)
    return said


def test_a_correct_driver_passes():
    assert outcomes(Correct) == {}


@pytest.mark.parametrize(
    ("kind", "checks", "words"),
    [
        (Clips, "bad_demand_is_refused bad_demand_sends_nothing", "never clipped"),
        (LetsNanThrough, "bad_demand_is_refused bad_demand_sends_nothing", "it accepted [nan]"),
        (SendsThenRefuses, "bad_demand_sends_nothing", "it sent 5 requests"),
        (NeverSafe, "make_safe_switches_off make_safe_needs_the_link", "is still on"),
        (TrustsItsMemory, "make_safe_needs_the_link", "as if the output were confirmed off"),
        (LeaksAnOsError, "make_safe_needs_the_link", "it raised OSError('broken pipe')"),
        (RepeatsOldReadings, "lost_link_gives_no_readings", "never an old value"),
        (SwallowsAFailedDemand, "demand_needs_the_link", "as if the instrument had taken it"),
        (OnAtOpen, "open_and_close_change_no_output", "open() switched an output on"),
        (OffAtClose, "open_and_close_change_no_output", "close() switched the output off"),
        (TimeRunsBack, "time_rises", "always rise"),
        (TimeRestarts, "time_rises", "also over a reconnection"),
        (WallClock, "time_rises", "come from setup.clock"),
        (NewIdentity, "identity", "the same one after a reconnection"),
        (FlagsAValue, "block_shape_and_quality", "flags exactly its gaps"),
    ],
)
def test_a_broken_driver_fails_only_the_promises_that_it_breaks(kind, checks, words):
    said = outcomes(kind)
    assert said.keys() == set(checks.split())
    assert all(text.startswith("Broken promise: ") for text in said.values())
    assert words in said[checks.split()[0]]


def test_a_check_that_lacks_its_means_is_skipped_and_names_them():
    assert outcomes(Correct, observed=False) == {
        "readings": "this check needs Harness(readings=...)",
        "bad_demand_sends_nothing": "this check needs Harness(requests=...)",
        "open_and_close_change_no_output": "this check needs Harness(is_on=...)",
        "make_safe_switches_off": "this check needs Harness(is_on=...)",
        "make_safe_needs_the_link": "this check needs Harness(link_down=...)",
        "demand_needs_the_link": "this check needs Harness(link_down=...)",
        "lost_link_gives_no_readings": "this check needs Harness(link_down=...)",
    }


def test_nothing_else_in_the_product_imports_pytest_or_the_contract():
    root = Path(__file__).parents[2]
    paths = [path for top in ("analysis", "app", "drivers") for path in (root / top).rglob("*.py")]
    pattern = re.compile(r"^ *(from|import) .*\b(pytest|testing)\b", re.MULTILINE)
    importers = [path for path in paths if pattern.search(path.read_text("utf-8"))]
    assert importers == [root / "drivers" / "testing.py"]
