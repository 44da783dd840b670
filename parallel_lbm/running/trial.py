"""A trial of a case's fluid in one dimension: where its phases settle, and whether they stay apart."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..case import Case
from ..case.column import flat_interface
from ..case.fluid import Fluid
from ..case.phases import initial_phases

COLUMN = 128  # sites in the trial: as many as in the paper's film
BULK = 8  # sites from the interface to where its phases are uniform
ROUNDS, STEPS = 10, 500
SHARP = 0.05  # an interface that holds changes by more than this share of its jump from one site to the next


@dataclass(frozen=True)
class Trial:
    """How two phases of a fluid fare side by side."""

    droplet: np.ndarray
    surroundings: np.ndarray
    holds: bool  # the interface stays sharp, and everything finite


def try_fluid(case: Case) -> Trial | None:
    """None where the case has no interface."""
    if (phases := initial_phases(case)) is None:
        return None
    return _trial(case.fluid.model_dump_json(), tuple(map(tuple, phases)))


@lru_cache  # a script may make many simulations of one fluid
def _trial(fluid_json: str, phases: tuple[tuple[float, ...], ...]) -> Trial:
    fluid = Fluid.model_validate_json(fluid_json)
    density = np.repeat(np.transpose(phases), COLUMN // 2, axis=1)
    mass = density.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        for _ in range(ROUNDS):
            density = flat_interface(fluid, density, STEPS)
            jumps = np.abs(np.diff(fluid.sides @ density))
            interface = int(np.argmax(jumps))
            # Diffusion would take long to carry the interface's equilibrium to the ends, so copy it there.
            density = density[:, np.arange(COLUMN).clip(interface - BULK, interface + 1 + BULK)]
            density *= mass / (density.sum(axis=1, keepdims=True) + 1e-300)
    holds = jumps[interface] >= SHARP * np.dot(fluid.sides, np.subtract(phases[0], phases[1]))
    return Trial(density[:, 0], density[:, -1], holds)
