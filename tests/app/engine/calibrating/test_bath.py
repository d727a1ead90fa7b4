import numpy as np
import pytest

from heatbench.app.engine.calibrating import readout
from heatbench.app.engine.calibrating.bath import set_points
from heatbench.app.engine.calibrating.dialogue import Dialogue, NotCalibratedError
from heatbench.app.engine.calibrating.jobs import BathJob
from heatbench.app.engine.calibrating.session import use_calibration
from heatbench.app.errors import InputError
from heatbench.drivers.protocols import DeviceError
from heatbench.drivers.sim.bath import Bath, BathReader, planted_error_k
from support.calibrations import carry_out, loaded, write_rig

SHORT = {"reference": "rtd", "to_c": 40.0}
TABLE = "Reference (°C);hot;cold\n20,0;20,5;0,8\n40,0;40,5;1,6\n60,0;60,5;2,4\n80,0;80,5;3,2\n"


class Interrupting(Dialogue):
    """Sets one of the operator's flags on hearing some words."""

    def __init__(self, words, flag):
        super().__init__()
        self._words, self._flag = words, flag

    def say(self, text):
        super().say(text)
        if self._words in text:
            setattr(self, self._flag, True)


@pytest.mark.parametrize("reference", ["rtd", None])
def test_planted_errors_are_recovered_within_the_stated_uncertainty(tmp_path, reference):
    rig = write_rig(tmp_path)
    outcome = carry_out(BathJob, rig, reference=reference, to_c=120.0, by_k=20.0)
    use_calibration(str(rig), outcome.path)
    true_c = np.linspace(20, 120, 101)
    for name, kelvin_per_raw in (("hot", 1), ("cold", 25)):
        channel, planted_k = loaded(rig).channels[name], planted_error_k(0, name)(true_c)
        read_c = np.polyval(channel.calibration[::-1], (true_c + planted_k) / kelvin_per_raw)
        assert abs(read_c - true_c).max() < channel.uncertainty < 0.03
        assert abs(planted_k).max() > 0.2
    assert outcome.calibration.simulated
    assert outcome.calibration.curves["hot"].reference == pytest.approx(
        [20, 40, 60, 80, 100, 120, 120, 100, 80, 60, 40, 20], abs=0.05
    )


def test_set_points_go_up_and_down_and_end_where_asked():
    assert set_points(BathJob(rig="", from_c=45, to_c=20)) == [20, 30, 40, 45, 45, 40, 30, 20]
    with pytest.raises(InputError, match="needs 3 to 200 temperatures"):
        set_points(BathJob(rig="", to_c=30))


def test_a_stopped_calibration_keeps_its_points_and_they_stay_simulated(tmp_path):
    rig = write_rig(tmp_path)
    with pytest.raises(NotCalibratedError, match=r"Stopped. The points so far \(4\) are in"):
        carry_out(BathJob, rig, Interrupting("Point 5", "stop"), **SHORT)
    (points,) = (tmp_path / "calibrations").iterdir()
    fitted = carry_out(BathJob, rig, points=[points]).calibration
    finished = carry_out(BathJob, rig, Interrupting("Point 5", "finish"), **SHORT).calibration
    assert fitted.simulated
    assert fitted.channels == ["hot", "cold"]
    for name, curve in finished.curves.items():
        assert fitted.curves[name].polynomial == pytest.approx(curve.polynomial, abs=1e-6)
        assert fitted.curves[name].parts == pytest.approx(curve.parts, abs=1e-6)


def test_a_bath_that_never_settles_ends_in_time_or_is_taken_anyway(tmp_path, monkeypatch):
    rig, noisy = write_rig(tmp_path), SHORT | {"steady_k": 1e-4}
    with pytest.raises(NotCalibratedError, match=r"did not settle at 20 °C.*σ = 0.00"):
        carry_out(BathJob, rig, **noisy)
    assert not list((tmp_path / "calibrations").iterdir())
    dialogue, poll = Dialogue(), readout.Readout.poll

    def impatient(self, *args):
        dialogue.take_now |= dialogue.waits_for_steady and self.now_s % 1200 == 0
        poll(self, *args)

    monkeypatch.setattr(readout.Readout, "poll", impatient)
    assert len(carry_out(BathJob, rig, dialogue, **noisy).calibration.curves["hot"].raw) == 6


def test_a_pulled_cable_and_a_dead_sensor_cost_the_others_nothing(tmp_path, monkeypatch):
    read, thermocouple = BathReader.read, Bath.thermocouple

    def unplugged_for_a_while(self):
        block = read(self)
        if 500 < block.time_s[0] < 1500:
            raise DeviceError("no answer")
        return block

    def one_dead(self, name):
        return (lambda time_s: time_s * np.nan) if name == "cold" else thermocouple(self, name)

    monkeypatch.setattr(BathReader, "read", unplugged_for_a_while)
    monkeypatch.setattr(Bath, "thermocouple", one_dead)
    outcome = carry_out(BathJob, write_rig(tmp_path), dialogue := Dialogue(), **SHORT)
    assert dialogue.lines.count("scanner is connected again") == 1
    assert outcome.calibration.channels == ["hot"]
    assert outcome.calibration.curves["hot"].uncertainty < 0.03
    assert "cold is not calibrated" in outcome.warnings[0]


def fit_table(folder, text, **options):
    (folder / "points.csv").write_text(text, encoding="cp1252")
    options.setdefault("reference_uncertainty_k", 0.01)
    return carry_out(BathJob, write_rig(folder), points=[folder / "points.csv"], **options)


def test_a_table_from_a_spreadsheet_is_fitted_and_never_overwrites(tmp_path):
    first, second = fit_table(tmp_path, TABLE), fit_table(tmp_path, TABLE)
    assert first.path != second.path
    assert not first.calibration.simulated
    assert first.calibration.curves["hot"].polynomial == pytest.approx([-0.5, 1])
    assert first.calibration.curves["cold"].polynomial == pytest.approx([0, 25], abs=1e-9)
    assert first.warnings == [
        "hot may reach 105 °C, but the stated uncertainty holds only up to 80 °C"
    ]


def test_a_reference_in_kelvin_is_converted(tmp_path):
    text = "PT100 (K),hot\n293.15,20.5\n313.15,40.5\n333.15,60.5\n"
    curve = fit_table(tmp_path, text, reference="PT100").calibration.curves["hot"]
    assert curve.polynomial == pytest.approx([-0.5, 1])


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        (TABLE, {"reference_uncertainty_k": None}, "--reference-uncertainty"),
        (TABLE, {"degree": 3}, "points.csv: hot is not calibrated: the fit needs 5"),
        (TABLE, {"channels": ["rtd"]}, 'points.csv: no column "rtd"'),
        (TABLE, {"channels": ["volts"]}, "not a channel in °C on a reader"),
        (TABLE.replace("Reference", "Bath"), {}, 'points.csv: no column "reference"'),
        (TABLE.replace("°C", "V"), {}, "is in V"),
        (TABLE.replace("hot;cold", "a;b"), {}, 'no column "hot"'),
    ],
)
def test_a_table_that_will_not_do_gets_one_message(tmp_path, text, options, fault):
    with pytest.raises(InputError, match=fault):
        fit_table(tmp_path, text, **options)


def test_real_instruments_are_readers_only_and_are_released(tmp_path, monkeypatch):
    calls = []

    class Unplugged:
        def __init__(self, rig, name, clock):
            calls.append(name)

        def open(self):
            raise DeviceError("no answer")

        def close(self):
            calls.append("closed")

    monkeypatch.setattr(readout, "make_device", Unplugged)
    with pytest.raises(NotCalibratedError, match=r"Could not connect\. thermocouples: no answer"):
        carry_out(BathJob, "php", simulate=False, out=tmp_path, reference="Tc8")
    assert calls == ["thermocouples", "closed"]
