import re

import pytest

from support.benches import BARE, LIMIT, fixed_plan
from support.runs import plan_job, running
from support.windows import window_on


@pytest.mark.parametrize(
    ("high", "words"),
    [
        (105, r"Waiting for Te1: heading for [\d.]+ °C \(.+\), \d+ min left \(\d+ to \d+\)"),
        (35, r"Te\d is heading for about \d+ °C, past its limit of 35 °C"),
    ],
)
def test_the_panel_says_where_the_step_is_heading(qtbot, tmp_path, high, words):
    """At 20 W the evaporator ends near 46 °C. The limit's delay keeps the run going."""
    rig = BARE.replace("min = 0.2", "min = 0.001") + LIMIT.replace("105", f'{high}\ndelay = "1 h"')
    with running(plan_job(tmp_path, rig, fixed_plan(20, dwell_s=3000), speed=60.0)) as run:
        run.until(lambda status: status["settling"]["final"])
        with window_on(qtbot, run.folder, (1366, 768)) as window:
            panel = window.panels["dT/dt"]
            qtbot.waitUntil(lambda: bool(re.fullmatch(words, panel.outlook.text)), timeout=30_000)
            assert panel.outlook.isVisible()
            assert len(panel.curves["Te1"][-1].getData()[0]) > 0
