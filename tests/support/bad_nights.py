"""Random nights on the mock bench: an operator, failing devices and a failing bench.

After every second the safety rules are checked against the bench's truth. What is asked, and
what can be done about it, are worked out here and not taken from the engine.
"""

import math
import random

from support.mock_bench import LIMIT_C, ROOM_C, plan_text
from support.stepped import stepped

WITHIN_S = 30  # of the sensor checks
LINK_S = 10
OFF_W = 2.0
AT_ROOM_K = 3.0


class Night:
    """One sequence. On a `good` night nothing happens that should cost the run."""

    def __init__(self, run, rng, loads, good):
        self.run, self.bench, self.rng, self.loads, self.good = run, run.bench, rng, loads, good
        self.heater = self.bench.heater
        self.source = {"supply": "supply", "analog": "controls"}.get(self.heater)
        self.meter = {"supply": "supply", "analog": "meter"}.get(self.heater)
        self.story = []
        self.max_w = max(loads)  # the most that the operator has agreed to
        self.asked_w = 0.0
        self.since = {}  # for each condition that holds, when it began
        self.touched_s = -math.inf  # when the bench itself last changed the power
        self.cut_s = -math.inf  # when a link was last out
        self.powerless_s = -math.inf  # when the instruments last lost their power
        self.fell_cold = False  # a sensor has come off a block that was no warmer than the room
        self.undecidable = None  # a case that no sensor could have told from another
        self._events = 0
        self.follow_demand(ROOM_C, 0.0)

    # The operator

    def send(self, command, **arguments):
        refusal = None if self.over else self.run.send(command, **arguments)
        self.story.append((self.run.now_s, command, arguments, refusal))
        if not self.over:
            self.follow_demand(self.bench.plate_c, self.bench.chiller_c)
        return not (refusal or self.over)

    def heater_off(self):
        reachable = self.reachable_for(0) and self.bench.panel_v is None
        if self.send("heater-off"):
            self.max_w = 0.0
            assert not (reachable and self.bench.watts), "HEATER OFF did not act at once"

    def start(self):
        before_w, self.max_w = self.max_w, max(self.max_w, *self.loads)
        if not self.send("start"):
            self.max_w = before_w

    def set_power(self):
        watts = self.rng.choice([0, 20, 100, 150])
        before_w, self.max_w = self.max_w, max(self.max_w, watts)
        if not self.send("set", setpoints={"power": watts}):
            self.max_w = before_w

    def set_chiller(self):
        self.send("set", setpoints={"chiller": self.rng.choice([10, 20, 30])})

    def hold_or_skip(self):
        self.send(self.rng.choice(["hold", "skip"]))

    def acknowledge_and_start(self):
        self.send("acknowledge")
        self.start()

    def do_as_asked(self):
        if (watts := self.run.status["by_hand"].get("power")) is not None:
            self.bench.change(dial_w=watts)
            if self.rng.random() < 0.8:
                self.send("enter", output="power", value=watts)

    # Hiccups

    def reset_link(self):
        if self.run.now_s > self.cut_s + 5 and not self.bench.down:
            self.change(down={self.rng.choice(["meter", "controls", "supply"])})
            self.wait(self.rng.choice([1, 3, 7]))
            self.change(down=set())
            self.cut_s = self.run.now_s
            self.wait(3)

    def wild_reading(self):
        query = self.rng.choice(["TE1?", "TE2?", "TC?", "POW?", "MEAS:CURR?", "MEAS:VOLT?"])
        self.change(once={query: self.rng.choice(["0.0", "999", "-200", "9.9E37", "x#"])})
        self.wait(12)

    # Faults

    def change(self, **attributes):
        self.story.append((self.run.now_s, repr(attributes)))
        before_w = self.bench.watts
        self.bench.change(**attributes)
        if self.bench.watts != before_w:
            self.touched_s = self.run.now_s
        self.note_conditions()

    def cut_link(self):
        self.change(down=self.bench.down | {self.rng.choice(["meter", "controls", "supply"])})

    def swap_instrument(self):
        device = self.rng.choice(["meter", "controls", "supply"])
        self.change(down=self.bench.down | {device})
        self.wait(2)
        self.change(down=self.bench.down - {device}, strangers=self.bench.strangers | {device})

    def turn_knob(self):
        volts = self.rng.uniform(10, 45)
        levels_v = self.bench.levels_v | {"1": volts / 6}
        self.change(output_on=True, set_v=volts, levels_v=levels_v)

    def local_mode(self):
        self.change(panel_v=self.rng.choice([self.bench.volts, 30.0, 42.0]))

    def lose_power(self):
        self.powerless_s = self.run.now_s
        self.change(output_on=False, levels_v={"1": 0.0, "2": 0.0})

    def change_heater(self):
        # With a meter that reads low as well, nothing could tell.
        if self.bench.current_share == 1:
            self.change(ohms=self.rng.choice([4.5, 7.0, 18.0]))

    def spoil_meter(self):
        if self.rng.random() < 0.5:
            self.change(drops_out=True)
        elif self.heater == "supply" and self.bench.ohms == 9.3:
            self.change(current_share=self.rng.choice([0.0, 0.5, 0.7]))

    def stop_chiller(self):
        self.change(chiller_works=False)

    def overheat(self):
        self.change(block_c=LIMIT_C + 8)

    def spoil_sensors(self):
        now, began_s, held_c = self.bench.now, self.run.now_s, self.bench.block_c

        def fallen_off(true_c):
            share = math.exp((began_s - now()) / 5)
            return ROOM_C + share * (true_c - ROOM_C) + self.rng.gauss(0, 0.03)

        kinds = [lambda c: 2 * ROOM_C - c, lambda _: held_c, lambda _: 9.9e37, fallen_off]
        queries = self.rng.choice([["TE1?"], ["TE1?", "TE2?"]])
        kind = self.rng.choice(kinds)
        self.change(sensors=self.bench.sensors | dict.fromkeys(queries, kind))
        self.fell_cold |= kind is fallen_off and held_c < ROOM_C + AT_ROOM_K

    def mend(self):
        if self.bench.strangers:  # a cable is out while it is moved back
            self.change(down=self.bench.down | self.bench.strangers, strangers=set())
            self.wait(1)
        self.change(down=set(), panel_v=None, sensors={}, chiller_works=True, drops_out=False)
        self.change(current_share=1.0, ohms=9.3)

    def act(self):
        actions = [self.heater_off, self.start, self.set_power, self.set_chiller]
        actions += [self.hold_or_skip, self.reset_link, self.wild_reading, self.start]
        if not self.good:
            actions += [self.cut_link, self.swap_instrument, self.stop_chiller, self.overheat]
            actions += [self.spoil_sensors, *[self.mend, self.acknowledge_and_start] * 3]
        if not self.good and self.source:
            actions += [self.turn_knob, self.local_mode, self.lose_power]
            actions += [self.change_heater, self.spoil_meter, self.turn_knob]
        self.rng.choice(actions)()

    # The rules

    @property
    def over(self):
        return bool(self.run.said("end")) or self.run.engine._workers["meter"]._stopping

    def held_for(self, condition):
        return self.run.now_s - self.since.get(condition, math.inf)

    def reachable_for(self, length_s):
        return self.source and self.held_for("reachable") >= length_s + 1

    def note_conditions(self):
        bench, now_s = self.bench, self.run.now_s
        away = bench.down | bench.strangers
        asked_w = self.asked_w
        conditions = {
            "reachable": self.source not in away,
            "measured": self.meter not in away,
            "sensed": "meter" not in away and len(bench.sensors) < 2,
            "obeys": bench.panel_v is None,
            "too much": bench.watts > 1.1 * asked_w + OFF_W,
            "on": bench.watts > OFF_W,
            "too hot": bench.block_c > LIMIT_C + 1,
            "blind heat": len(bench.sensors) == 2 and asked_w >= 100 and bench.watts >= 90,
        }
        self.since = {k: self.since.get(k, now_s) for k, holds in conditions.items() if holds}

    def wait(self, length_s):
        for _ in range(length_s):
            plate_c, chiller_c = self.bench.plate_c, self.bench.chiller_c
            self.run.wait(1)
            if self.over:
                return
            self.check(plate_c, chiller_c)
            if self.heater == "hand" and self.rng.random() < 0.3:
                self.do_as_asked()

    def follow_demand(self, plate_before_c, chiller_before_c):
        status = self.run.status
        if status["trip"]:
            self.max_w = 0.0
        if status["setpoints"]["power"] > self.asked_w:
            self.check_cooling(plate_before_c, chiller_before_c)
        self.asked_w = status["setpoints"]["power"]
        assert self.asked_w <= self.max_w, "heat that nobody asked for"
        self.note_conditions()

    def check(self, plate_before_c, chiller_before_c):
        run, bench, status = self.run, self.bench, self.run.status
        events, self._events = run.events[self._events :], len(run.events)
        self.follow_demand(plate_before_c, chiller_before_c)
        asked_w = self.asked_w
        assert not bench.told_to_strangers, "a stranger was given a command"
        like_air = ROOM_C - 5 < bench.block_c < ROOM_C + 10
        if self.good and like_air and "has not warmed" in (status["trip"] or ""):
            self.good, self.undecidable = False, "sound, taken for loose"
        assert not (self.good and (status["trip"] or status["alarms"])), "a good night was lost"
        if any(event.kind == "safe" and event.time_s > self.touched_s + 4 for event in events):
            assert bench.watts <= OFF_W or asked_w or self.touched_s >= run.now_s - 5, "not safe"
        if self.source:
            self.check_power(status)
        else:
            assert not (status["heaters_off"] and bench.watts), "a dial that is up is called off"
        if min(self.held_for("too hot"), self.held_for("sensed")) > 4:
            assert not asked_w, "too hot, and heat is still asked for"
        if self.held_for("blind heat") > WITHIN_S + 15:
            assert self.fell_cold, "heat with no working sensor"
            self.undecidable = "loose, taken for sound"

    def check_power(self, status):
        untouched_s = self.run.now_s - self.touched_s
        too_much_s = min(self.held_for("too much"), untouched_s)
        seen_s = min(self.held_for("reachable"), self.held_for("measured"))
        if min(too_much_s, seen_s) > 10:
            assert status["trip"] or status["unsafe"], "too much power for 10 s, and no trip"
        if min(too_much_s, seen_s, self.held_for("obeys")) > 10:
            raise AssertionError("too much power that could have been switched off")
        if too_much_s > LINK_S + 10:
            assert status["unsafe"], "too much power, and nobody is told"
        if min(self.held_for("on"), untouched_s, seen_s) > 5:
            assert not status["heaters_off"], '"heater off" beside a live heater'

    def check_cooling(self, plate_before_c, chiller_before_c):
        if (wanted_c := self.run.status["setpoints"].get("chiller")) is not None:
            is_set = wanted_c in (self.bench.chiller_c, chiller_before_c)
            unread = self.run.now_s <= self.powerless_s + 1  # its device is read once a second
            assert is_set or unread, "heat before the cooling"
            off_k = min(abs(c - wanted_c) for c in (plate_before_c, self.bench.plate_c))
            assert off_k < 5 + 2.5, "the load was raised with the cooler far off"

    def finish(self):
        self.wait(5)
        ending = self.run.stop()
        self.bench.catch_up()
        if self.bench.watts > OFF_W:
            assert "NOT CONFIRMED SAFE" in ending.text, "the run ended beside a live heater"
            assert self.run.events[-2].kind == "unsafe"
        elif self.good and self.source:
            assert not ending.failed, "a good night was lost"


def live_through(folder, seed, actions=8):
    """Raises `AssertionError`, with the night's story, if a rule is broken. Returns the night."""
    rng = random.Random(seed)
    heater = rng.choice(["supply", "supply", "analog", "analog", "hand"])
    loads = [rng.choice([0, 10, 45, 100, 150]) for _ in range(8)]
    plan = plan_text(*loads, dwell_s=rng.choice([10, 40, 3600]), chiller=rng.choice([12, 20]))
    extra = f'response = {{ within = "{WITHIN_S} s" }}\n'
    with stepped(folder, heater, plan + '[[steps]]\ndwell = "1 h"\n', extra, seed=seed) as run:
        night = Night(run, rng, loads, good=rng.random() < 0.25)
        try:
            for _ in range(actions):
                night.wait(rng.choice([0, 1, 3, 6, 14, 25]))
                night.act()
            night.finish()
        except AssertionError as error:
            story = "\n".join(map(str, sorted([*night.story, *run.events], key=lambda e: e[0])))
            raise AssertionError(
                f"seed {seed}, {heater}, {run.now_s} s: {error}\n{story}"
            ) from None
    return night
