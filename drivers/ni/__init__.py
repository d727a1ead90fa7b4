"""National Instruments DAQ hardware, through the `nidaqmx` package."""

from ..description import Driver
from .inputs import NiInput
from .outputs import NiOutput
from .session import NiOptions, check, links

DRIVER = Driver(
    description="NI-DAQmx: thermocouple and voltage input, or analog output",
    kinds={"reader": NiInput, "analog-output": NiOutput},
    options=NiOptions,
    example_input="cDAQ1Mod1/ai0",
    example_terminal="cDAQ1Mod3/ao0",
    input_pattern=r"[\w-]+/ai[0-9]+",
    terminal_pattern=r"[\w-]+/ao[0-9]+",
    wiring=("thermocouple", "input_range_v", "grounding"),
    most_hz=100_000,
    check=check,
    links=links,
)
