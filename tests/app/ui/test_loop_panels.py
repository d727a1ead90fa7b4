import numpy as np
import pytest

from heatbench.app.results.step import Figures
from support.runs import plan_job, running, simulate
from support.windows import window_on

PLAN = """
[defaults]
wait = "fixed"
dwell = "10 min"
average = "1 min"
on_dry_out = "back-off"
back_off = { acceleration = 0.1 }

[[steps]]
set = { power = 400, acceleration = 8 }

[[steps]]
set = { power = 200, acceleration = 0.1 }
dwell = "18 min"  # the first reversals after a reprime are irregular
"""


def test_a_finished_run_shows_its_map_profile_and_budget(qtbot, tmp_path):
    last = simulate(tmp_path, "lhp", PLAN)["steps"][-1]
    with window_on(qtbot, tmp_path / "run", (1366, 768)) as window:
        assert (window.width(), window.height()) == (1366, 768)
        points = window.panels["Map"].points
        [watts], [radial_g] = points["dry-out"].getData()
        assert (watts, radial_g) == pytest.approx((400, 8), rel=0.01)
        assert sum(len(each.data) for each in points.values()) == 2

        profile = window.panels["Round the loop"]
        along_m, celsius = profile.points.getData()
        assert (len(along_m), celsius[-1]) == (12, last["means"]["TC14"])
        assert profile.region.getRegion() == pytest.approx((2.76, last["two_phase_end_m"]))
        assert profile.lines[1].text.startswith("Flow reverses every 15")

        table = window.panels["Results"]
        assert float(table.values[Figures.heat_out_w].text.split()[0]) == pytest.approx(
            last["heat_out_w"], abs=0.5
        )
        assert table.budgets[Figures.heat_out_w].text.startswith(("flow", "TC01"))
        assert np.nanmax(window.panels["Power"].heat_out.getData()[1]) > 350


def test_an_idle_loop_shows_no_figure_that_it_does_not_have(qtbot, tmp_path):
    job = plan_job(tmp_path, "lhp", PLAN, wait_for_start=True)
    with running(job) as run:
        run.until(lambda status: status["time_s"] > 10)
        with window_on(qtbot, run.folder) as window:
            profile, table = window.panels["Round the loop"], window.panels["Results"]
            qtbot.waitUntil(lambda: "Not started" in profile.lines[1].text, timeout=30_000)
            assert not profile.region.isVisible()
            assert table.values[Figures.evaporator_h_w_per_m2_k].text == "–"
