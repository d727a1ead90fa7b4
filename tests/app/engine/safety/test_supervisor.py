"""Trips and lost devices, on the simulated bench."""

import numpy as np
import pytest

from heatbench.drivers.protocols import Block, DeviceError
from support.benches import BARE, RIG, command, fault, fixed_plan, play

LONG = fixed_plan(30, dwell_s=200)


def limit(*lines):
    return RIG + '[[limits]]\nrole = "evaporator"\n' + "\n".join(lines)


def reading(curve, columns=slice(0, 2)):
    """Has the evaporator's sensors read `curve(time)`, whatever the plant does."""

    def change(bench):
        daq = bench.readers["daq"]
        read = daq.read

        def rigged():
            block = read()
            block.values[:, columns] = np.vectorize(curve, otypes=[float])(block.time_s)[:, None]
            return Block.of(block.time_s, block.values)

        daq.read = rigged
        return bench

    return change


def test_over_temperature_switches_the_heater_off_first_and_leaves_the_cooling_on(tmp_path):
    run = play(tmp_path, limit("high = 30"), fixed_plan(100, dwell_s=200))
    ((trip_s, text),) = run.events("trip")
    assert "above its limit of 30 °C" in text
    assert run.channel("Te2", until_s=trip_s - 0.6).max() <= 30  # the second reading trips
    assert [each[1:] for each in run.commands(trip_s)[:2]] == [
        ("heater", "make_safe", None),
        ("peltier", "set_temperature", 18),
    ]
    assert abs(run.channel("power", trip_s + 1)).max() < 0.01
    assert (run.summary["status"], run.ending.failed) == ("tripped", True)
    assert run.summary["duration_s"] == pytest.approx(trip_s + 31, abs=1)
    assert run.steps[0]["ended_by"] == "trip"


def test_limits_are_watched_with_no_plan_running(tmp_path):
    hot = reading(lambda t: 200 if t > 5 else 20)
    assert play(tmp_path, change=hot, wait_for_start=True).events("trip")[0][0] == 6.0


def test_the_heater_never_comes_on_while_its_sensors_are_dead(tmp_path):
    run = play(tmp_path, change=reading(lambda t: np.nan))
    assert "give no readings" in run.ending.text
    assert {each[2] for each in run.commands()} == {"make_safe"}


def test_a_trip_latches_until_its_cause_has_gone_and_it_is_acknowledged(tmp_path):
    script = {
        15: command("acknowledge"),
        25: command("acknowledge"),
        40: command("start"),
        41: command("set", setpoints={"power": 10}),
        200: command("acknowledge"),
        220: command("start"),
    }
    hot = reading(lambda t: 110 if 10 <= t < 20 else 104.5 if t < 30 else 40)
    run = play(tmp_path, script=script, change=hot, unattended=False)
    assert all("has not cleared" in run.refusals[at] for at in (15, 25))
    assert all("acknowledge the trip first" in run.refusals[at] for at in (40, 41))
    assert abs(run.channel("power", 11, 220)).max() < 0.01
    assert [(s["plan_step"], s["ended_by"]) for s in run.steps] == [(1, "trip"), (1, "plan")]
    assert run.summary["status"] == "completed"


def test_a_partial_action_keeps_heating_but_not_for_ever(tmp_path):
    rig = limit("high = 50", "set = { condenser = 6, power = 100 }")
    rig += '\n[safety]\nacknowledge_within = "60 s"\n'
    run = play(tmp_path, rig, LONG, change=reading(lambda t: 60 if t >= 10 else 40))
    first, second = run.events("trip")[0], run.events("trip")[-1]
    assert "(power 30 W, condenser 6 °C)" in first[1]
    assert run.channel("power", 12, 69) == pytest.approx(30, rel=0.03)
    assert (second[0], "nobody acknowledged" in second[1]) == (71, True)
    assert abs(run.channel("power", 72)).max() < 0.01


def test_a_short_loss_of_the_daq_is_a_recorded_gap_and_the_run_goes_on(tmp_path):
    script = {10: fault("Pulled cable: daq"), 14: fault("Pulled cable: daq", False)}
    run = play(tmp_path, script=script)
    (gap,) = run.summary["gap_list"]
    assert (gap["source"], gap["start_s"]) == ("daq", 10)
    assert 14 < gap["end_s"] < 19
    assert [len(run.events(kind)) for kind in ("lost", "reconnected", "trip")] == [1, 1, 0]


def test_reconnection_backs_off(tmp_path):
    tries = []

    def count_tries(bench):
        daq, open_ = bench.readers["daq"], bench.readers["daq"].open
        daq.open = lambda: (tries.append(bench.clock.now()), open_())[1]
        return bench

    script = {10: fault("Pulled cable: daq"), 200: command("stop")}
    play(tmp_path, plan=LONG, script=script, change=count_tries, unattended=False)
    waits_s = np.diff(tries[1:])
    assert waits_s[:28] == pytest.approx([0.5] * 28)  # so that a short outage costs no more
    assert (np.diff(waits_s.round(6)) >= 0).all()
    assert waits_s[-3:] == pytest.approx([30] * 3)


def test_a_lost_supply_is_an_alarm_and_is_switched_off_when_it_returns(tmp_path):
    script = {
        10: fault("Pulled cable: heater"),
        26: command("acknowledge"),
        30: fault("Pulled cable: heater", False),
        50: command("acknowledge"),
        70: command("stop"),
    }
    run = play(tmp_path, plan=LONG, script=script, unattended=False)
    assert run.events("trip")[0][1] == "Lost the link to heater: no answer (its cable is pulled)"
    assert run.statuses[26]["unsafe"].startswith("NOT CONFIRMED SAFE, switch off by hand: power")
    assert ("peltier", "set_temperature", 18) in [c[1:] for c in run.commands(10) if c[0] < 25]
    assert run.refusals.keys() == {26}
    assert abs(run.channel("power", 33)).max() < 0.01
    assert run.events("safe")[0][0] < 33


def test_a_supply_that_never_returns_is_named_in_the_last_words(tmp_path):
    run = play(tmp_path, plan=LONG, script={10: fault("Pulled cable: heater")})
    assert run.summary["status"] == "tripped"
    assert "NOT CONFIRMED SAFE, switch off by hand: power (heater: no answer" in run.ending.text
    assert not run.events("safe")


def test_lost_cooling_ends_on_the_condenser_limit(tmp_path):
    rig = RIG + '[[limits]]\nrole = "condenser"\nhigh = 30\n'
    run = play(tmp_path, rig, fixed_plan(150, dwell_s=600), {30: fault("Lost cooling: peltier")})
    assert run.events("trip")[0][1].startswith("Tc reached 30.")


def test_a_switch_off_that_fails_twice_is_tried_again(tmp_path):
    def stubborn(bench):
        supply, make_safe = bench.readers["heater"], bench.readers["heater"].make_safe
        refusals = iter([False, True, True])

        def perhaps():
            if next(refusals, False):
                raise DeviceError("it still says on")
            make_safe()

        supply.make_safe = perhaps
        return bench

    run = play(tmp_path, script={10: command("heater-off"), 20: command("stop")}, change=stubborn)
    assert abs(run.channel("power", 11)).max() < 0.01
    assert not run.ending.failed


@pytest.mark.parametrize("where", ["driver", "engine"])
def test_a_fault_in_the_code_still_ends_with_the_heater_off(tmp_path, where):
    def crash(*_):
        raise ZeroDivisionError("a bug")

    def break_driver(_, bench):
        bench.readers["daq"].read = crash

    run = play(tmp_path, plan=LONG, script={10: break_driver if where == "driver" else crash})
    assert (run.ending.failed, "a bug" in run.ending.text) == (True, True)
    assert run.commands(10)[0][1:] == ("heater", "make_safe", None)
    assert len(run.steps) == 1


def test_every_device_that_cannot_connect_is_named_and_nothing_is_switched_on(tmp_path):
    def unplug(bench):
        bench.readers["daq"].unplugged = bench.readers["peltier"].unplugged = True
        return bench

    run = play(tmp_path, change=unplug)
    assert run.ending.text.count("no answer") == 2
    assert {each[1:3] for each in run.commands()} == {("heater", "make_safe")}


def test_a_broken_current_sense_is_not_chased(tmp_path):
    rig = BARE.replace('"volts * amps"', '"volts * amps * 0.01"') + RIG[len(BARE) :]
    run = play(tmp_path, rig, fixed_plan(36))
    assert {each[3] for each in run.commands() if each[2] == "set_voltage"} == {18.0}
    assert "Check the heater" in run.events("alarm")[0][1]


@pytest.mark.parametrize(
    ("entry", "kind", "words"),
    [
        ("Knob turned up, or switched on: power", "alarm", "It is being set again"),
        ("Supply in local mode: power", "unsafe", "it still draws 30 W"),
        ("Heater of half the resistance: power", "alarm", "It is being cut back"),
        ("Current reading drops out: power", "warning", "readings far from the rest"),
        ("Link reset for a moment: heater", "reconnected", "heater is connected again"),
        ("Another instrument at the address: heater", "trip", "another instrument answers"),
        ("One wild reading: Te1", "warning", "for one reading only"),
    ],
)
def test_the_training_menu_shows_each_mishap(tmp_path, entry, kind, words):
    run = play(tmp_path, script={10: fault(entry)})
    assert any(words in text for _, text in run.events(kind))
    assert bool(run.events("trip")) == (kind == "trip")


def test_a_link_may_not_be_out_while_a_temperature_is_past_its_warning_level(tmp_path):
    script = {10: fault("Link reset for a moment: heater")}
    run = play(tmp_path, limit("warn_high = 20"), script=script)
    assert run.events("trip") == [(pytest.approx(11, abs=0.5), run.events("lost")[0][1])]


def test_a_step_waits_for_its_hand_set_outputs_before_it_heats(tmp_path):
    rig = RIG.replace('peltier = { kind = "cooler"', 'peltier = { kind = "manual"')
    rig = rig.replace('input = "object", ', "").replace("min = 5,", 'unit = "°C", min = 5,')
    run = play(tmp_path, rig, unattended=False)
    (set_s, _), *_ = run.events("operator")
    assert set_s > 5
    assert min(c[0] for c in run.commands() if c[2] == "set_voltage") == set_s
