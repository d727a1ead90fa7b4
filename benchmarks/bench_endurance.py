"""Memory over 72 simulated hours of the `php` bench, with the window attached."""

import sys
import time
from contextlib import suppress

from harness import process, scratch, seconds_until
from table import print_table

from heatbench.app.engine.remote import wire
from heatbench.app.engine.remote.client import Client, EngineError
from support.runs import COMMAND, file_of

HOURS = (7, 24, 48, 72)
PLAN = """
conditions = { orientation = "bottom" }
[defaults]
set = { condenser = 20 }
wait = "fixed"
dwell = "55 min"
captures = 1
[[steps]]
sweep = { power = %s }
"""


def main() -> None:
    memory: dict[int, list[float]] = {}
    with scratch() as top:
        plan, folder = file_of(top, "plan.toml", PLAN % ([20, 50, 120, 180] * 19)), top / "run"
        words = ("run", "php", plan, "--simulate", "--headless", "--speed", "max", "--out", folder)
        with process(*COMMAND, *words) as engine, Client(folder) as client:
            seconds_until(wire.endpoint_file(folder).exists)
            with process(*COMMAND, "attach", folder) as window:
                for hour in HOURS:
                    # Arrays come and go, so each figure is the most in the last four loads.
                    memory[hour], time_s = [0.0, 0.0], 0.0
                    while time_s < 3600 * hour:
                        time.sleep(0.25)
                        if engine.poll() is not None or window.poll() is not None:
                            sys.exit("The engine or the window ended early")
                        with suppress(EngineError):
                            time_s = client.ask("poll")[0]["status"]["time_s"]
                        if time_s > 3600 * (hour - 4):
                            now = (each.memory_info().rss / 1e6 for each in (engine, window))
                            memory[hour] = list(map(max, memory[hour], now))
    first = sum(memory[HOURS[0]])
    print_table(
        ["Hour", "Engine (MB)", "Window (MB)", f"Both / hour {HOURS[0]}"],
        [
            [h, *(f"{mb:.0f}" for mb in both), f"{sum(both) / first:.3f}"]
            for h, both in memory.items()
        ],
    )


if __name__ == "__main__":
    main()
