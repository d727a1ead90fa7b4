"""What `heatbench emulate` does."""

import json
import math
import re
import time
from pathlib import Path
from typing import NamedTuple

from ...drivers.sim.wire.base import WireFault
from ..engine.instruments.emulation import emulating
from ..engine.process import stop_on_signals
from ..errors import InputError
from ..rig.loading import Source
from ..rig.schema import suggest

_MAX_SPEED = 100.0  # a plant keeps two minutes of its past, and must be read within them
_LOOK_S = 0.05


class _Spell(NamedTuple):
    device: str
    fault: WireFault
    start_s: float
    end_s: float


def serve(rig: str, out: Path, speed: float, seed: int, faults: list[str]) -> None:
    """Serve a rig's emulated instruments until the process is ended."""
    if speed > _MAX_SPEED:
        raise InputError(f"--speed: an emulated bench runs {_MAX_SPEED:g} times faster at most")
    source = Source.find("rig", rig)
    ended = []
    with stop_on_signals(ended.append), emulating(source, out, speed, seed) as bench:
        spells = [_spell(text, list(bench.emulators)) for text in faults]

        def inject(passed_s: float) -> None:
            for name, emulator in bench.emulators.items():
                now = (s for s in spells if s.device == name and s.start_s <= passed_s < s.end_s)
                emulator.fault = next((spell.fault for spell in now), None)

        inject(0.0)
        print(json.dumps({"rig": str(bench.rig_path), "endpoints": bench.endpoints}), flush=True)
        began = time.monotonic()
        while not ended:
            time.sleep(_LOOK_S)
            inject(time.monotonic() - began)


def _spell(text: str, devices: list[str]) -> _Spell:
    seconds = r"([0-9]+\.?[0-9]*)"
    match = re.fullmatch(rf"(.+)=(\w+)(?:@{seconds}(?:-{seconds})?)?", text)
    if not match:
        raise InputError(f'--fault: "{text}" is not like heater=stall or heater=stall@30-40')
    for word, what, known in ((match[1], "device", devices), (match[2], "fault", [*WireFault])):
        if word not in known:
            raise InputError(f'--fault: there is no {what} "{word}". {suggest(word, known)}')
    spell = _Spell(match[1], WireFault(match[2]), float(match[3] or 0), float(match[4] or math.inf))
    if spell.end_s <= spell.start_s:
        raise InputError(f'--fault: "{text}" ends before it begins')
    return spell
