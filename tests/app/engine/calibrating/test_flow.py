import numpy as np
import pytest

from heatbench.app.engine.calibrating.dialogue import Dialogue, NotCalibratedError
from heatbench.app.engine.calibrating.jobs import FlowJob
from heatbench.app.engine.calibrating.readout import FinishedError, Readout
from heatbench.app.engine.calibrating.session import use_calibration
from heatbench.app.errors import InputError
from heatbench.app.rig.formula import Formula
from heatbench.drivers.sim.bath import planted_flow_ratio
from support.calibrations import carry_out, loaded, write_rig

TABLE = "mass (kg),catch (s),meter,rtd\n" + "".join(
    f"{0.003 * volts * 100:.1f},100,{volts},40.0\n" for volts in range(2, 8)
)


def test_the_planted_error_is_recovered_within_the_stated_uncertainty(tmp_path):
    rig = write_rig(tmp_path)
    outcome = carry_out(FlowJob, rig)
    use_calibration(str(rig), outcome.path)
    flow = loaded(rig).derived["flow"]
    volts, celsius = np.meshgrid(np.linspace(2, 8, 13), np.linspace(20, 120, 11))
    nominal = 2.5e-3 * volts + 1e-5 * celsius
    true = nominal * planted_flow_ratio(0, celsius)
    found = Formula(flow.formula)({"meter": volts, "rtd": celsius})
    assert 100 * abs(found / true - 1).max() < flow.uncertainty_percent < 1.5
    assert abs(nominal / true - 1).max() > 0.03

    points = list(outcome.path.parent.glob("*.csv"))
    again = carry_out(FlowJob, rig, points=points).calibration
    assert again.simulated
    assert again.surfaces["flow"].uncertainty_percent == pytest.approx(flow.uncertainty_percent)


def test_a_catch_that_is_too_short_or_spilt_is_left_out(tmp_path, monkeypatch):
    lengths_s, masses_g = iter([2.0, 60.0]), iter([0.0])

    def confirm(self, text):
        if "back" in text:
            self.record(next(lengths_s), "")
        elif "Left out" in dialogue.lines:
            raise FinishedError

    monkeypatch.setattr(Readout, "confirm", confirm)
    monkeypatch.setattr(Readout, "number", lambda *_: next(masses_g))
    with pytest.raises(NotCalibratedError, match="No point was taken"):
        carry_out(FlowJob, write_rig(tmp_path), dialogue := Dialogue(), practice=True)
    assert dialogue.lines[-2:] == ["Left out: a catch takes from 5 s to 30 min", "Left out"]


def fit_table(folder, text):
    (folder / "points.csv").write_text(text, encoding="utf-8")
    return carry_out(FlowJob, write_rig(folder), points=[folder / "points.csv"])


@pytest.mark.parametrize("heading", ["catch (s)", "Duration (s)"])
def test_a_table_at_one_temperature_gives_a_curve_and_says_so(tmp_path, heading):
    outcome = fit_table(tmp_path, TABLE.replace("catch (s)", heading).replace("kg", "KG"))
    surface = outcome.calibration.surfaces["flow"]
    assert surface.coefficients == pytest.approx([0, 0.003, 0, 0, 0, 0], abs=1e-12)
    assert surface.parts_percent["weighing"] == pytest.approx(100 * np.hypot(1 / 600, 0.3 / 100))
    assert outcome.warnings == ["All catches were near 40 °C: the fit holds only there"]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("mass (kg)", "mass", 'needs its unit, as in "mass'),
        ("0.9,100", "0.9,0", "must be above zero"),
        ("meter", "volts", 'no column "meter"'),
    ],
)
def test_a_table_that_will_not_do_gets_one_message(tmp_path, old, new, fault):
    with pytest.raises(InputError, match=f"points.csv: .*{fault}"):
        fit_table(tmp_path, TABLE.replace(old, new))


def test_a_rig_without_a_meter_is_told_what_one_is():
    with pytest.raises(InputError, match="there is no flow meter"):
        carry_out(FlowJob, "php")
