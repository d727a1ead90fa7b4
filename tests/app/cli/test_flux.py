import json

import numpy as np
import pytest
from typer.testing import CliRunner

from heatbench.app.cli.flux import app
from heatbench.app.errors import InputError
from support.runs import heatbench_json
from support.walls import idle, wave

SWING = wave(0.8, 3000, mean_c=22, drop_k=0, seconds=15)
NO_CAMERA = """
devices.logger = { kind = "reader", rate_hz = 1 }
channels.T = { device = "logger", unit = "°C" }
"""


@pytest.fixture
def saved(tmp_path):
    def save(array):
        np.save(tmp_path / "wall.npy", array)
        return tmp_path / "wall.npy"

    return save


def flux(*words):
    done = CliRunner().invoke(app, ["--rig", "php", *map(str, words)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout) if "--json" in words else done.stdout


def test_profiles_give_flux_of_the_same_shape(saved, tmp_path):
    path, out = saved(SWING.seen(tubes=2)), tmp_path / "q.npy"
    found = heatbench_json("flux", path, "--rig", "php", "--rate", 18, "--out", out)
    assert (found["mode"], found["flow"]) == ("full-activation", "oscillating")
    assert (found["cv_mean_percent"], found["cv_std_percent"]) == pytest.approx((48.3, 0), abs=1)
    assert found["q80_w_per_m2"] == pytest.approx(3000 * np.sin(0.4 * np.pi), rel=0.02)
    assert (found["stop_overs"], found["warnings"]) == ([0, 0], [])
    assert np.load(out).shape == (2, 270, 195)
    assert SWING.error_percent(np.load(out)) < found["flux_error_percent"] < 6


def test_an_isothermal_capture_measures_the_noise(saved):
    found = flux(saved(idle(0.08, tubes=2, mean_c=22, seconds=10)[1]), "--json")
    assert (found["mode"], found["flow"], found["flux_error_percent"]) == (
        "conduction",
        "none",
        None,
    )
    assert found["camera_noise_k"] == pytest.approx(0.08, rel=0.03)
    assert "18 Hz" in found["warnings"][0]


def test_options_change_the_result_as_the_balance_says(saved, tmp_path):
    path, out = saved(SWING.seen()), tmp_path / "q.npy"
    assert (
        flux(path, "--ambient", 0, "--noise", 0.06, "--out", out, "--json")["camera_noise_k"]
        == 0.06
    )
    assert np.load(out).mean() == pytest.approx(22 / 0.1 * 2.5 / 1.5, abs=15)
    fast, slow = (flux(path, "--rate", hz, "--json")["q80_w_per_m2"] for hz in (36, 18))
    assert fast / slow == pytest.approx(2, rel=0.02)
    assert "not estimated" in flux(path, "--method", "pagliarini", "--out", out)
    assert 8 < SWING.error_percent(np.load(out)) < 22


def test_frozen_frames_are_gaps_in_the_output(saved, tmp_path):
    wall_c = SWING.seen()
    wall_c[:, 100:109] = wall_c[:, 99:100]
    found = flux(saved(wall_c), "--rate", 18, "--out", tmp_path / "q.npy", "--json")
    blank = np.isnan(np.load(tmp_path / "q.npy")).any(axis=(0, 2))
    assert np.flatnonzero(blank).tolist() == list(range(100, 109))
    assert (found["frames_used"], len(found["warnings"])) == (261, 1)


@pytest.mark.parametrize("upright", [False, True])
def test_frames_with_the_rigs_tubes_or_with_tubes_of_their_own(saved, tmp_path, upright):
    frames = np.full((270, 112, 208), 15, np.float32)
    for row in range(8, 105, 8):
        frames[:, row - 2 : row + 3, 6:201] = SWING.seen(row)[0, :, None]
    frames[:, 16, 50] = np.nan
    path = saved(frames.swapaxes(1, 2) if upright else frames)
    found = flux(path, "--rate", 18, "--out", tmp_path / "q.npy", "--json")
    assert (found["tubes"], found["mode"]) == (13, "full-activation")
    assert any("Tubes found" in text for text in found["warnings"]) == upright
    assert found["q80_w_per_m2"] == pytest.approx(2853, rel=0.03)


@pytest.mark.parametrize(
    ("array", "words", "message"),
    [
        (np.zeros((100, 195)), [], r"shaped \(100, 195\)"),
        (np.zeros((2, 100, 3)), [], "8 or more points"),
        (np.zeros((0, 100, 20)), [], "empty"),
        (SWING.seen()[:, :20], [], "needs 32 frames"),
        (np.full((2, 100, 20), np.nan), [], "needs 32 frames"),
        (np.ones((40, 30, 30)), [], "no tubes can be seen"),
        (SWING.seen(), ["--method", "adaptiv"], 'Did you mean "adaptive"'),
        (SWING.seen(), ["--ambient", "nan"], "--ambient"),
        (SWING.seen(), ["--find-tubes"], "do not apply"),
        (SWING.seen(), ["--out", "wall.npy"], "overwrite the recording"),
        (SWING.seen(), ["--out", "absent/q.npy"], "cannot be written"),
        (SWING.seen(), ["--rig", "plain.toml"], r"no \[infrared\]"),
    ],
)
def test_bad_input_gets_one_message(saved, tmp_path, monkeypatch, array, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plain.toml").write_text(NO_CAMERA, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        flux(path := saved(array), *words)
    np.testing.assert_array_equal(np.load(path), array)
