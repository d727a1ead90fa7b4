"""What cameras' software exports: TIFF, text and .npy. And damage to every format."""

import io
import random

import numpy as np
import pytest
import tifffile
from PIL import Image

from heatbench.app.errors import InputError
from heatbench.app.files.infrared import InfraredOptions, map_npy, open_footage, split_infrared
from support.recordings import fff, mutate, overwrite, ptw

CELSIUS = (20 + np.arange(12 * 5 * 6).reshape(12, 5, 6) / 8).astype(np.float32)


def footage(*paths, **options):
    return open_footage(paths, InfraredOptions(**options))


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def pages(images, description=lambda n: None):
    with tifffile.TiffWriter(file := io.BytesIO()) as tiff:
        for n, image in enumerate(images):
            tiff.write(image, description=description(n), metadata=None)
    return file.getvalue()


def as_text(image, separator=",", mark=".", end="\n"):
    return "".join(separator.join(map(str, row)).replace(".", mark) + end for row in image.tolist())


def lzw(images):
    first, *rest = map(Image.fromarray, images)
    return saved(first.save, "TIFF", save_all=True, append_images=rest, compression="tiff_lzw")


STACKS = {
    "tiff": (lambda: saved(tifffile.imwrite, CELSIUS), None),
    "big-endian zlib": (
        lambda: saved(tifffile.imwrite, CELSIUS, byteorder=">", compression="zlib"),
        None,
    ),
    "lzw": (lambda: lzw(CELSIUS), None),
    "imagej": (lambda: saved(tifffile.imwrite, CELSIUS, imagej=True, truncate=True), None),
    "kelvin": (lambda: pages(CELSIUS + 273.15), None),
    "fahrenheit": (lambda: pages(CELSIUS * 1.8 + 32), "F"),
    "linear counts": (lambda: pages(np.rint(CELSIUS * 100 + 27315).astype(np.uint16)), "cK"),
    "npy": (lambda: saved(np.save, CELSIUS), None),
    "npy by columns": (lambda: saved(np.save, np.asfortranarray(CELSIUS, ">f8")), None),
}


@pytest.mark.parametrize("name", STACKS)
def test_stacks(write, name):
    make, unit = STACKS[name]
    found = footage(write(make(), "stack"), pixel_unit=unit, rate_hz=4)
    assert (found.unit, found.time_s[-1]) == ("°C", 11 / 4)
    assert found.first_images(99) == pytest.approx(CELSIUS, abs=0.006)
    (block,) = found.for_camera(18).blocks()
    assert block.counts * block.kelvin_per_count - 273.15 == pytest.approx(CELSIUS, abs=0.011)


def test_times_in_a_tiff(write):
    stamped = pages(CELSIUS, lambda n: f"Time = 164:14:52:{n * n / 10:06.3f}")
    assert footage(write(stamped, "a.tif")).time_s == pytest.approx(np.arange(12) ** 2 / 10)
    imagej = saved(
        tifffile.imwrite, CELSIUS, imagej=True, metadata={"finterval": 0.25, "unit": "um"}
    )
    assert footage(write(imagej, "b.tif")).time_s[-1] == 2.75


def test_without_times_the_rig_gives_the_rate(write):
    found = footage(write(pages(CELSIUS), "a.tif"))
    assert found.time_s is None
    assert found.for_camera(10).time_s[-1] == 1.1
    assert "--rate" in found.for_camera(10).warnings[-1]


@pytest.mark.parametrize("name", ["tiff", "imagej", "kelvin", "npy"])
def test_a_cut_off_stack_gives_its_whole_frames(write, name):
    data = STACKS[name][0]()
    offset = 273.15 * (name == "kelvin")
    found = footage(write(data[: data.index((CELSIUS[7] + offset).tobytes()) + 9], "cut"))
    assert found.first_images(99) == pytest.approx(CELSIUS[:7], abs=1e-4)
    assert any("after frame 7" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    "spell",
    [
        as_text,
        lambda image: as_text(image, ";", ",", ";\r\n").encode("utf-16"),
        lambda image: as_text(image, "\t", ","),
        lambda image: as_text(image, "  "),
        lambda image: '"' + as_text(image, '","', ",", '"\n"')[:-1],
        lambda image: "File:,a.seq\n\nFrame 1," + as_text(image, end="\n,")[:-1],
        lambda image: ",0,1,2,3,4,5\n" + as_text(np.column_stack([range(5), image])),
        lambda image: "Units = Temperature (F)\n\n" + as_text(image * 1.8 + 32),
    ],
)
def test_a_file_for_each_frame(write, tmp_path, spell):
    paths = [write(spell(image), f"frame{n}.csv") for n, image in enumerate(CELSIUS)]
    assert split_infrared(paths) == (paths, [])
    for given in (sorted(paths), [tmp_path]):
        assert footage(*given).first_images(99) == pytest.approx(CELSIUS, abs=1e-4)


def test_text_frames_have_clocks_and_the_last_may_be_cut(write):
    texts = [f"Time = 2024-03-21 23:59:5{n}.5\n{as_text(CELSIUS[n])}" for n in (0, 1, 3, 4)]
    texts[-1] = texts[-1][:-20]
    found = footage(*(write(text, f"{n}.csv") for n, text in enumerate(texts)))
    assert list(found.time_s) == [0, 1, 3]
    assert "last frame is left out" in found.warnings[0]


def test_a_missing_numbered_frame_is_reported(write):
    found = footage(*(write(as_text(CELSIUS[n]), f"f{n}.csv") for n in (0, 1, 2, 4)))
    assert "f4.csv: the numbering jumps" in found.warnings[-1]


@pytest.mark.parametrize(
    "text",
    [
        'Time,Flow\n0,"1,234"\n1,"1,250"\n',
        "Time,T1\n0,1,234\n1,1,250\n",
        "Time,T1,T2,T3\n0,1,2,3\n1,1,2,3\n",
        "".join(f"{n},20.5,21.5,22.5\n" for n in range(9)),
        "".join(f"12:00:0{n},20.5,21.5,22.5\n" for n in range(9)),
    ],
)
def test_logs_are_not_frames(write, text):
    assert split_infrared([write(text)])[0] == []


@pytest.mark.parametrize(
    ("data", "name", "cause"),
    [
        (lambda: pages(np.zeros((2, 5, 6, 3), np.uint8)), "a.tif", "a picture"),
        (lambda: saved(np.save, np.array([{}]), allow_pickle=True), "a.npy", "not real numbers"),
        (lambda: saved(np.save, np.zeros(4)), "a.npy", "shape"),
        (lambda: b"", "a.ptw", "empty or damaged"),
        (lambda: b"FLIR", "a.ats", "closed format"),
        (lambda: "Units = Radiance\n" + as_text(CELSIUS[0]), "a.csv", "Radiance"),
        (lambda: ptw(np.ones((1, 2, 2)), [0]).replace(b"\2\0\2\0", b"\xff" * 4), "a.ptw", "65535"),
    ],
)
def test_refusals(write, data, name, cause):
    with pytest.raises(InputError, match=cause):
        footage(write(data(), name))


def test_an_array_of_any_shape_is_mapped(write):
    data = saved(np.save, CELSIUS)
    assert (map_npy(write(data, "a.npy")) == CELSIUS).all()
    with pytest.raises(InputError, match="cut off"):
        map_npy(write(data[:-1], "b.npy"))


SEEDS = {
    "ptw": lambda: ptw(CELSIUS[:3] * 100, [1, 2, 3]),
    "seq": lambda: b"".join(fff(17000 + CELSIUS[n], 1e9 + n) for n in range(2)),
    "tif": lambda: pages(CELSIUS[:2], lambda n: f"Time = {n}"),
    "npy": lambda: saved(np.save, CELSIUS[:2]),
    "csv": lambda: f"Time = 164:14:52:08.699\nUnits = (C)\n{as_text(CELSIUS[0])}".encode(),
}


@pytest.mark.parametrize("kind", SEEDS)
def test_damage_gives_frames_or_a_message(write, kind):
    rng, seed = random.Random(kind), SEEDS[kind]()
    for _ in range(120):
        path = write(rng.choice([mutate, overwrite])(seed, rng), f"damaged.{kind}")
        try:
            split_infrared([path])
            found = footage(path, rate_hz=5)
            shapes = [image.shape for image in found.images()]
            if found.unit == "°C":
                list(found.blocks())
        except InputError as error:
            assert path.name in str(error)
            continue
        assert shapes == [(found.height, found.width)] * found.frames
        assert len(found.time_s) == found.frames and (np.diff(found.time_s) > 0).all()
