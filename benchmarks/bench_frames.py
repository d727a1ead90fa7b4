"""640 × 512 frames through the real engine in real time: stored losslessly, with live flux."""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import tomlkit
from table import print_table

from heatbench.app.engine.bench import Bench
from heatbench.app.engine.clock import RealClock
from heatbench.app.engine.instruments.simulation import simulated_devices
from heatbench.app.engine.remote.client import Client
from heatbench.app.record.reader import RunReader
from heatbench.app.rig.loading import shipped
from heatbench.drivers.protocols import Frames, Identity

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.runs import plan_job, running
from support.walls import RATE_HZ as WALLS_HZ
from support.walls import wave

RATE_HZ, SHAPE = 100, (512, 640)
LOOP = 200  # frames drawn beforehand: one period of the swing
BUFFERS = 2 * RATE_HZ  # as the FLIR driver keeps for a reader that is late; the rest are dropped
SETTLE_S, CAPTURE_S = 30, 60
PLAN = f"""
steps = [{{ set = {{ power = 50, condenser = 20 }} }}]
[defaults]
wait = "fixed"
dwell = "{SETTLE_S} s"
average = "{CAPTURE_S} s"
captures = 1
capture_length = "{CAPTURE_S} s"
"""
ROWS = range(40, 473, 36)


def big_rig() -> str:
    rig = tomlkit.parse(shipped("rig")["php"].read_text(encoding="utf-8")).unwrap()
    rig["devices"]["camera"] |= {"rate_hz": RATE_HZ, "height_px": SHAPE[0], "width_px": SHAPE[1]}
    tubes = [{"start": [220, row], "end": [414, row]} for row in ROWS]
    rig["infrared"] |= {"tubes": tubes, "tube_width_px": 14}
    return tomlkit.dumps(rig)


def drawn() -> np.ndarray:
    """In hundredths of a kelvin, with 0.05 K of noise in every pixel."""
    rng, frames = np.random.default_rng(0), np.empty((LOOP, *SHAPE), np.uint16)
    for frame, wall_c in zip(frames, wave(WALLS_HZ / LOOP, 540, 0.3).wall_c, strict=False):
        scene_c = rng.normal(22, 0.05, SHAPE)
        for row in ROWS:
            scene_c[row - 7 : row + 8, 220:415] += wall_c - 22
        frame[:] = np.rint(100 * (scene_c + 273.15))
    return frames


class DrawnCamera:
    def __init__(self, clock: RealClock, frames: np.ndarray) -> None:
        self._clock, self._frames, self._next = clock, frames, None

    def open(self) -> Identity:
        return Identity("frames drawn beforehand")

    def start(self) -> None:
        self._next = int(self._clock.now() * RATE_HZ)

    def stop(self) -> None:
        self._next = None

    close = stop

    def allow_shutter(self, allowed: bool) -> None:
        """It has none."""

    def read(self) -> Frames:
        numbers = np.arange(0)
        if self._next is not None:
            due = int(self._clock.now() * RATE_HZ)
            numbers, self._next = np.arange(self._next, due)[:BUFFERS], due
        return Frames(numbers / RATE_HZ, self._frames[numbers % LOOP], 0.01)


def raw_frames_per_s(folder: Path, frames: np.ndarray) -> float:
    """Uncompressed, and synced as often as the recorder commits."""
    began = time.perf_counter()
    with (folder / "raw").open("wb") as file:
        for block in np.split(frames, LOOP // 25) * 4:
            file.write(block.data)
            file.flush()
            os.fsync(file.fileno())
    return 4 * LOOP / (time.perf_counter() - began)


def record(folder: Path, frames: np.ndarray) -> tuple[list[float], float]:
    """The live map's age at each look, and the share of one core used during the capture."""
    clocks = []

    def in_real_time(bench: Bench) -> Bench:
        clocks.append(clock := RealClock())
        readers = simulated_devices(bench.rig, clock, 0)[1]
        del readers["camera"]
        return replace(bench, clock=clock, readers=readers, camera=DrawnCamera(clock, frames))

    ages_s = []
    with running(plan_job(folder, big_rig(), PLAN, speed=1.0), in_real_time) as run:
        run.until(lambda status: status["phase"] == "averaging", SETTLE_S + 60)
        began_s, began_cpu_s = clocks[0].now(), time.process_time()
        with Client(run.folder) as client:
            while (now_s := clocks[0].now()) < began_s + CAPTURE_S - 2:
                ages_s.append(clocks[0].now() - client.ask("poll", tube=0)[1]["flux time"][-1])
                time.sleep(0.1)
        load = (time.process_time() - began_cpu_s) / (now_s - began_s)
        run.summary()
    return ages_s, load


def main() -> None:
    frames = drawn()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        raw_per_s = raw_frames_per_s(folder, frames)
        ages_s, load = record(folder, frames)
        stored = exact = 0
        for block in RunReader(folder / "run").frames():
            sent = frames[np.rint(block.time_s * RATE_HZ).astype(int) % LOOP]
            stored += len(sent)
            exact += int((block.counts == sent).all(axis=(1, 2)).sum())
        size = (folder / "run" / "run.sqlite").stat().st_size / stored / frames[0].nbytes
    rows = [
        ("frames stored", f"{stored} of {CAPTURE_S * RATE_HZ}"),
        ("read back bit for bit", exact),
        ("size on disk", f"{100 * size:.0f} % of raw"),
        ("raw write and sync", f"{raw_per_s:.0f} frames/s"),
        ("share of that rate", f"{100 * stored / CAPTURE_S / raw_per_s:.0f} %"),
        ("engine's load", f"{100 * load:.0f} % of one core"),
        ("age of the live map", f"median {np.median(ages_s):.2f} s, worst {max(ages_s):.2f} s"),
    ]
    print_table((f"640 × 512 at {RATE_HZ} frames/s, 13 tubes", "result"), rows)


if __name__ == "__main__":
    main()
