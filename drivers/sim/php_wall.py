"""Forward model of the tube walls between evaporator and condenser.

Each wall stores heat, conducts along its length, loses heat to the room and exchanges heat with
the fluid through a film coefficient that rises when the fluid moves. The departure from the
straight profile between the two ends is solved in cosine modes, exactly over each short step.
"""

import numpy as np

from .php_fluid import TUBES, Fluid, FluidMotion
from .plant import Array

LENGTH_M = 0.1
GRID_M = (np.arange(24) + 0.5) * LENGTH_M / 24
STEPS = 36  # a second
_MODES = 5
_INNER_M = 1.5e-3
_OUTER_M = 2.5e-3
_METAL_M = (_OUTER_M**2 - _INNER_M**2) / (2 * _INNER_M)
_STORAGE = 2700.0 * 900.0 * _METAL_M
_LOSS = _OUTER_M / _INNER_M / 0.1
_CONDUCTION = 201.0 * _METAL_M * (np.arange(_MODES) * np.pi / LENGTH_M) ** 2
_FILM_MOVING, _FILM_STILL = 1000.0, 10.0  # W/m² K


def mode_shapes(z_m: Array) -> Array:
    """The cosine modes at these positions: (modes, positions)."""
    return np.cos(np.outer(np.arange(_MODES), z_m) * np.pi / LENGTH_M)


class Walls:
    """The walls of all the tubes."""

    def __init__(self, fluid: Fluid) -> None:
        self._fluid = fluid
        project = np.linalg.pinv(mode_shapes(GRID_M))
        both = np.stack([fluid.oscillating @ project, fluid.circulating @ project], axis=1)
        self._swings = both.reshape(len(both), -1)
        self._modes = np.zeros((TUBES, _MODES))

    def step(self, start_s: float, before: FluidMotion, motion: FluidMotion) -> Array:
        """The modes' amplitudes in kelvin over one second: (STEPS + 1, tubes, modes)."""
        share = (np.arange(STEPS) + 0.5) / STEPS
        swings = (self._fluid.tones(start_s + share) @ self._swings).real
        to_and_fro, around = swings.reshape(STEPS, 2, TUBES, _MODES).swapaxes(0, 1)
        fluid_k = motion.swing_k * (to_and_fro + motion.circulation * (around - to_and_fro))
        fluid_k[:, :, 0] += motion.warmth_k

        moving = (before.moving + share[:, None] * (motion.moving - before.moving))[:, :, None]
        film = _FILM_MOVING * moving
        pull = film + _FILM_STILL + _LOSS + _CONDUCTION
        decay = np.exp(-pull / (_STORAGE * STEPS))
        gained = (1.0 - decay) * film * fluid_k / pull
        kept = np.cumprod(decay, axis=0)
        modes = kept * (self._modes + np.cumsum(gained / kept, axis=0))
        modes = np.concatenate([self._modes[None], modes])
        self._modes = modes[-1]
        return modes
