import math
import threading
import time

from heatbench.app.engine.clock import RealClock, SteppedClock, next_beat
from support.benches import play
from support.runs import simulate


def test_threads_on_a_stepped_clock_wake_in_order_of_time_and_then_of_age():
    clock, woken = SteppedClock(math.inf), []

    def beat(name, alarm, rate_hz):
        while clock.now() < 1:
            alarm.wait_until(next_beat(clock.now(), rate_hz))
            woken.append((clock.now(), name))
        alarm.cancel()

    rates = {"first": 2, "second": 4}
    threads = [threading.Thread(target=beat, args=(n, clock.alarm(), r)) for n, r in rates.items()]
    for thread in reversed(threads):
        thread.start()
    for thread in threads:
        thread.join()
    assert woken == [
        (0.25, "second"),
        (0.5, "first"),
        (0.5, "second"),
        (0.75, "second"),
        (1, "first"),
        (1, "second"),
    ]


def test_a_silence_passes_in_no_time():
    clock = SteppedClock(1000, silences=[(1, 1e9)])
    clock.alarm().wait_until(2)
    assert clock.now() == 1e9


def test_the_real_clock_ignores_the_wall_clock(monkeypatch):
    clock = RealClock(start_s=100)
    monkeypatch.setattr(time, "time", lambda: 0.0)
    assert 100 <= clock.now() < 200


def test_one_seed_gives_the_same_results_at_any_speed_and_another_seed_does_not(tmp_path):
    plan = """
    [[steps]]
    set = { power = 150, condenser = 20 }
    wait = "fixed"
    dwell = "25 s"
    average = "10 s"
    """
    fast, slow, other = (
        simulate(tmp_path / name, "php", plan, speed=speed, seed=seed)["steps"]
        for name, speed, seed in (("a", math.inf, 1), ("b", 30.0, 1), ("c", math.inf, 2))
    )
    assert fast == slow
    assert fast[0]["mode"]
    assert other[0]["resistance_k_per_w"] != fast[0]["resistance_k_per_w"]


def test_reading_ten_times_a_second_or_once_gives_the_same_results(tmp_path):
    def often(bench):
        bench.poll_hz.update(dict.fromkeys(bench.poll_hz, 10.0))
        return bench

    assert play(tmp_path / "a").steps == play(tmp_path / "b", change=often).steps
