"""A small rig to calibrate, and ways to calibrate it."""

from heatbench.app.engine.calibrating.dialogue import Dialogue
from heatbench.app.engine.calibrating.procedures import calibrate
from heatbench.app.rig.loading import Source, load_rig

RIG = """\
# Our bench.
name = "Small bench"
simulation = "php"

[devices]
scanner = { kind = "reader", rate_hz = 2 }  # the old one
heater = { kind = "supply", rate_hz = 2, max_v = 60, max_a = 6 }

[channels]
hot = { device = "scanner", input = "ai0", unit = "°C", role = "evaporator", uncertainty = 0.5 }
cold = { device = "scanner", unit = "°C", role = "condenser", calibration = [0, 25] }
rtd = { device = "scanner", unit = "°C", uncertainty = 0.02 }
meter = { device = "scanner", unit = "V", uncertainty = 0.005, simulated = "ambient" }
volts = { device = "heater", input = "voltage", unit = "V" }
amps = { device = "heater", input = "current", unit = "A" }

[derived]
power = { formula = "volts * amps", unit = "W", role = "power", uncertainty = 2 }
flow = { formula = "2.5e-3 * meter + 1e-5 * rtd", unit = "kg/s", uncertainty_percent = 4 }

[outputs.power]
device = "heater"
measured = "power"
heater_ohm = 9
max = 220

[[limits]]
role = "evaporator"
high = 105
"""


def write_rig(folder, text=RIG, **calibrations):
    """Each keyword is the text of a calibration file that the rig names, in that order."""
    for name, content in calibrations.items():
        (folder / f"{name}.toml").write_text(content, encoding="utf-8")
    names = [f"{name}.toml" for name in calibrations]
    path = folder / "bench.toml"
    path.write_text((f"calibrations = {names}\n" if names else "") + text, encoding="utf-8")
    return path


def loaded(path):
    return load_rig(Source.find("rig", str(path)))


def carry_out(kind, rig, dialogue=None, **options):
    """In simulation, unless there are points to fit."""
    options.setdefault("simulate", "points" not in options)
    return calibrate(kind(rig=str(rig), **options), dialogue or Dialogue())
