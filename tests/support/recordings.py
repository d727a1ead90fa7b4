"""Writes infrared files byte by byte, and damages files."""

import struct

import numpy as np

SPLINTERS = [
    *',;\t\n\r" .:-/09eE#(\0\x1c°²٣',
    "1e999",
    "NaN",
    "9" * 25,
    "PM",
    "Time",
    "\n\n",
    "sep=",
]
PLANCK = {"r1": 16000.0, "b": 1420.0, "f": 1.0, "o": -5500, "r2": 0.0125}


def mutate(data, rng):
    for _ in range(rng.randint(1, 5)):
        at = rng.randrange(len(data) + 1)
        new = rng.choice(
            [rng.choice(SPLINTERS).encode(), rng.randbytes(1), b"", data[at // 2 : at]]
        )
        data = data[:at] + new + data[at + rng.choice([0, 0, 1, 1, 3, 20, len(data)]) :]
    return data


def overwrite(data, rng):
    """Keeps the length, so that a binary reader gets past its first checks."""
    data = bytearray(data)
    for _ in range(rng.randint(1, 6)):
        new = rng.choice([rng.randbytes(1), b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f"])
        at = rng.randrange(len(data) - 4)
        data[at : at + len(new)] = new
    return bytes(data)


def ptw(counts, clocks_s, *, date=(2024, 3, 21), housing_c=30.0):
    frames, height, width = np.shape(counts)
    main = bytearray(420)
    main[:9] = b"CED\0\x005.60"
    struct.pack_into("<5I", main, 11, 420, 170, 85 + width * height, width * height, frames)
    struct.pack_into("<H2B", main, 35, date[0], date[2], date[1])
    struct.pack_into("<f", main, 212, housing_c + 273.15)
    struct.pack_into("<2H", main, 377, width, height)
    parts = [main]
    for image, clock_s in zip(counts, clocks_s, strict=True):
        seconds, micro = divmod(round(clock_s * 1e6) % 86_400_000_000, 10**6)
        header = bytearray(170)
        header[80:84] = [seconds // 60 % 60, seconds // 3600, micro // 10_000, seconds % 60]
        struct.pack_into("<BH", header, 160, micro // 1000 % 10, micro % 1000)
        parts += [header, np.asarray(image, "<u2").tobytes()]
    return b"".join(parts)


def black_body_counts(celsius):
    r1, b, f, o, r2 = PLANCK.values()
    return r1 / (r2 * (np.exp(b / (np.asarray(celsius) + 273.15)) - f)) - o


def fff(counts, utc_s, *, order="<", emissivity=1.0, window=1.0):
    """Everything around the surface is at 20 °C, and the camera is at no distance."""
    height, width = np.shape(counts)
    pixels = struct.pack(f"{order}3H26x", 2, width, height)
    pixels += np.rint(counts).astype(f"{order}u2").tobytes()
    camera = bytearray(912)
    struct.pack_into(f"{order}H30x6f", camera, 0, 2, emissivity, 0, *[293.15] * 3, window)
    struct.pack_into(f"{order}3f", camera, 88, PLANCK["r1"], PLANCK["b"], PLANCK["f"])
    struct.pack_into(f"{order}if", camera, 776, PLANCK["o"], PLANCK["r2"])
    struct.pack_into(f"{order}2I", camera, 900, *divmod(round(utc_s * 1000), 1000))
    header = struct.pack(f"{order}4s16x3I32x", b"FFF", 100, 64, 2)
    entries = [(32, 1, 128, len(camera)), (1, 1 + (order == "<"), 128 + len(camera), len(pixels))]
    directory = b"".join(struct.pack(f"{order}2H8x2I12x", *entry) for entry in entries)
    return header + directory + camera + pixels
