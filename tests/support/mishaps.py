"""Ways to spoil the sensors of a simulated bench, and to know its true temperature meanwhile."""

import numpy as np

from heatbench.drivers.protocols import Block
from heatbench.drivers.sim.plant import Point


def reading(curve, columns=slice(0, 2), device="daq"):
    """Has the evaporator's sensors read `curve(time)`, whatever the plant does."""

    def change(bench):
        reader = bench.readers[device]
        read = reader.read

        def rigged():
            block = read()
            block.values[:, columns] = np.vectorize(curve, otypes=[float])(block.time_s)[:, None]
            return Block.of(block.time_s, block.values)

        reader.read = rigged
        return bench

    return change


def mishap(words, on=True):
    """An action for a script: an entry of the training menu."""
    return lambda _, bench: bench.faults[words](on)


class Truth:
    """A change of the bench that notes the plant's own evaporator temperature at each reading."""

    def __init__(self, *from_the_start):
        self.evaporator_c = []
        self._mishaps = from_the_start

    def __call__(self, bench):
        daq = bench.readers["daq"]
        read, plant = daq.read, daq._hookup.plant

        def noting():
            block = read()
            self.evaporator_c += plant.sense([Point("evaporator")], block.time_s)[:, 0].tolist()
            return block

        daq.read = noting
        for words in self._mishaps:
            mishap(words)(None, bench)
        return bench
