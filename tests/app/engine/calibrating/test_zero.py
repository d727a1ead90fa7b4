import numpy as np
import pytest

from heatbench.app.engine.calibrating.dialogue import NotCalibratedError
from heatbench.app.engine.calibrating.jobs import BathJob, ZeroJob
from heatbench.app.engine.calibrating.session import use_calibration
from heatbench.app.errors import InputError
from heatbench.drivers.sim.bath import Bath, planted_error_k
from support.calibrations import carry_out, loaded, write_rig


@pytest.mark.parametrize("reference", ["rtd", "22,0"])
def test_planted_offsets_are_recovered_within_the_stated_uncertainty(tmp_path, reference):
    rig = write_rig(tmp_path)
    outcome = carry_out(ZeroJob, rig, reference=reference, channels=["hot", "cold"], within_k=2.0)
    use_calibration(str(rig), outcome.path)
    for name, zero in outcome.calibration.zeros.items():
        offset_k = loaded(rig).channels[name].calibration[0]
        assert abs(offset_k + planted_error_k(0, name)(22.0)) < zero.uncertainty < 0.03


def test_with_no_reference_the_sensors_agree_on_their_mean(tmp_path):
    zeros = carry_out(ZeroJob, write_rig(tmp_path), within_k=2.0).calibration.zeros
    mean_c = 22 + np.mean([planted_error_k(0, name)(22.0) for name in ("hot", "cold", "rtd")])
    assert [zero.temperature_c for zero in zeros.values()] == pytest.approx([mean_c] * 3, abs=0.005)


def test_after_a_bath_there_is_next_to_nothing_to_zero(tmp_path):
    rig = write_rig(tmp_path)
    use_calibration(str(rig), carry_out(BathJob, rig, reference="rtd", to_c=40.0).path)
    before = loaded(rig).channels["cold"]
    use_calibration(str(rig), carry_out(ZeroJob, rig, reference="rtd").path)
    after = loaded(rig).channels["cold"]
    assert after.calibration[1:] == before.calibration[1:]
    assert after.calibration[0] == pytest.approx(before.calibration[0], abs=0.01)
    with pytest.raises(InputError, match="made in a simulation"):
        carry_out(ZeroJob, rig, simulate=False)


@pytest.mark.parametrize(
    ("disturbance_k", "cause"),
    [
        (lambda time_s: 3.0, "not at one temperature. hot reads 25"),
        (lambda time_s: 0.7, r"not at one temperature. The evaporator reads \+0.70 K"),
        (lambda time_s: -0.05 * time_s / 60, "not still. hot drifts by -0.05"),
        (lambda time_s: 0.5 * np.sin(time_s), "not still. hot swings by 0.35"),
    ],
)
def test_a_bench_that_is_not_at_rest_is_refused(tmp_path, monkeypatch, disturbance_k, cause):
    def disturbed(self, name):
        read = self.reference()
        return lambda time_s: read(time_s) + (disturbance_k(time_s) if name == "hot" else 0)

    monkeypatch.setattr(Bath, "thermocouple", disturbed)
    with pytest.raises(NotCalibratedError, match=cause):
        carry_out(ZeroJob, write_rig(tmp_path))
    assert not (tmp_path / "calibrations").exists()
