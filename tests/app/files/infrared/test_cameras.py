"""The cameras' own formats: .ptw, .seq and .fff."""

import json
import tracemalloc
from datetime import datetime
from xml.etree import ElementTree

import numpy as np
import pytest

from heatbench.app.errors import InputError
from heatbench.app.files.infrared import InfraredOptions, open_footage
from support.recordings import black_body_counts, fff, ptw

COUNTS = 5000 + np.arange(5 * 4 * 6).reshape(5, 4, 6)
NOON_S = 12 * 3600


def footage(*paths, **options):
    return open_footage(paths, InfraredOptions(**options))


@pytest.mark.parametrize(
    "name",
    [
        "jade-blackbody-150c.ptw",
        "jade-lwir-100-frames.ptw",
        "sc660-two-frames.seq",
        "t420-single-frame.fff",
    ],
)
def test_reference_values(samples, name):
    expected = json.loads((samples / "expected.json").read_text(encoding="utf-8"))
    reference, found = (
        expected[f"infrared/{name}"]["reference"],
        footage(samples / "infrared" / name),
    )
    assert (found.frames, found.width, found.height) == tuple(
        reference[key] for key in ("frames", "width", "height")
    )
    assert not found.warnings
    images, kind = list(found.images()), {"counts": "raw", "°C": "celsius"}[found.unit]
    for frame in reference["checked_frames"]:
        image = images[frame["index"]]
        assert image.mean(dtype=float) == pytest.approx(frame[f"{kind}_mean"], abs=1e-3)
        assert image.max() == pytest.approx(frame[f"{kind}_max"], abs=1e-3)
        for place, value in frame[f"{kind}_at_row_col"].items():
            assert image[tuple(map(int, place.split(",")))] == pytest.approx(value, abs=1e-3)
        hours, minutes, seconds = map(float, frame["clock"].split()[-1][:12].split(":"))
        clock_s = found.time_of_day_s + found.time_s[frame["index"]]
        assert clock_s == pytest.approx(hours * 3600 + minutes * 60 + seconds, abs=1e-3)


def test_the_black_body_reads_its_published_temperature(samples, write):
    curves = ElementTree.parse(samples / "infrared/jade-blackbody-calibration.xml").iter("Caldata")
    rows = [
        f"{c.get('InstrTemperature')},{p.get('Temp')},{p.get('DL')}\n" for c in curves for p in c
    ]
    assert {"17.1,150,5906\n", "34.4,150,6817\n"} < set(rows)
    table = write("housing (°C),temperature (°C),counts\n" + "".join(rows))
    found = footage(samples / "infrared/jade-blackbody-150c.ptw", counts_table=str(table))
    image = found.first_image()
    assert 148.4 < image[120, 160] < 149.58  # the two values that the source gives near the centre
    assert np.median(image[80:140, 120:190]) == pytest.approx(150, abs=3)  # the disc is uneven
    assert "outside the table's 50 to 450 °C" in found.warnings[0]


def test_a_table_is_interpolated_along_the_curve(write):
    celsius = np.linspace(15, 95, 24).reshape(1, 4, 6)
    rows = [f"{t + 273.15};{black_body_counts(t):.1f}\n" for t in range(10, 101, 10)]
    table = write(("Temperatur [K];DL\n" + "".join(rows)).replace(".", ","))
    path = write(ptw(np.rint(black_body_counts(celsius)), [0]), "a.ptw")
    assert footage(path, counts_table=str(table)).first_image() == pytest.approx(
        celsius[0], abs=0.02
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n3,4\n", '"counts"'),
        ("counts,T\n6000,20\n5000,30\n", "must rise"),
        ("counts,T\n5000,20\n6000,20\n", "each once"),
        ("counts,T\n5000,20\n6000,\n7000,40\n", "empty"),
    ],
)
def test_bad_tables(write, text, cause):
    with pytest.raises(InputError, match=cause):
        footage(write(ptw(COUNTS, range(5)), "a.ptw"), counts_table=str(write(text)))


def test_counts_are_not_passed_off_as_temperatures(write):
    with pytest.raises(InputError, match="--counts-table"):
        footage(write(ptw(COUNTS, range(5)), "a.ptw")).for_camera(18)


def test_frame_clocks_cross_midnight_and_keep_a_dropped_frame(write):
    time_s = np.array([0, 0.055556, 0.111111, 0.222222, 0.277778])
    found = footage(write(ptw(COUNTS, 86399.9 + time_s), "a.ptw"), rate_hz=50)
    assert found.time_s == pytest.approx(time_s, abs=1e-6)
    assert "--rate is not used" in found.warnings[0]


def test_a_clock_that_goes_back_needs_a_rate(write):
    path = write(ptw(COUNTS, [10, 11, 5, 13, 14]), "a.ptw")
    with pytest.raises(InputError, match=r"frame 3: .* --rate"):
        footage(path)
    assert list(footage(path, rate_hz=2).time_s) == [0, 0.5, 1, 1.5, 2]


def test_shared_stamps_are_spaced_evenly(write):
    found = footage(write(ptw(COUNTS, [1, 1, 1.01, 1.01, 1.02]), "a.ptw"))
    assert found.time_s == pytest.approx(np.arange(5) / 200, abs=1e-6)


def test_files_follow_each_other_by_their_clocks(write):
    late, early = (
        write(ptw(COUNTS, s + np.arange(5)), n)
        for s, n in ((NOON_S + 60, "a.ptw"), (NOON_S, "b.ptw"))
    )
    found = footage(late, early)
    assert (found.start, list(found.time_s[4:6])) == (datetime(2024, 3, 21, 12), [4, 60])


@pytest.mark.parametrize(
    "data",
    [
        ptw(COUNTS, range(5))[:-9],
        ptw(COUNTS, range(5))[:-218] + bytes(218),
        b"".join(fff(image, 1e9 + n) for n, image in enumerate(COUNTS + 12000))[:-9],
    ],
    ids=["ptw", "ptw ending in zeros", "seq"],
)
def test_a_cut_off_recording_gives_its_whole_frames(write, data):
    found = footage(write(data, "cut"))
    assert found.frames == len(list(found.images())) == 4
    assert "cut off or damaged after frame 4" in found.warnings[0]
    with pytest.raises(InputError, match="ends"):
        footage(write(data[:450], "cut"))


@pytest.mark.parametrize("order", "<>")
def test_radiometry_undoes_emissivity_reflection_and_a_window(write, order):
    celsius = np.linspace(25, 90, 24).reshape(4, 6)
    around = black_body_counts(20)
    counts = 0.8 * (0.9 * black_body_counts(celsius) + 0.1 * around) + 0.2 * around
    right = write(fff(counts, 1e9, order=order, emissivity=0.9, window=0.8), "a.fff")
    assert footage(right).first_image() == pytest.approx(celsius, abs=0.01)
    wrong = write(fff(counts, 1e9, order=order, window=0.8), "b.fff")
    found = footage(wrong, emissivity=0.9, reflected_c=20)
    assert found.first_image() == pytest.approx(celsius, abs=0.01)


def test_a_recording_is_never_held_in_memory(write):
    frame = black_body_counts(np.full((256, 320), 40.0))
    path = write(b"".join(fff(frame, 1e9 + n / 30) for n in range(200)), "long.seq")
    tracemalloc.start()
    count = sum(1 for _ in footage(path).images())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 200 and peak < path.stat().st_size / 6
