"""What the engine sees of the spheres."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ...case import Case
from ...parallel.reduction import reduced
from ...stepping.block import Block
from ...stepping.schemes import Scheme, Stage
from ..feature import Feature


class Particles(Feature):
    name, every, keeps_x_halo = "particles", 1, True

    @staticmethod
    def is_used(case: Case) -> bool:
        return bool(case.particles)

    def __init__(self, block: Block, scheme: Scheme) -> None:
        from .coupling import Coupling

        super().__init__(block, scheme)
        self.coupling = Coupling(block, scheme)
        self.swarm = self.coupling.swarm
        self.coupling.draw()
        self.coupling.empty_spheres()

    def act(self, step: int) -> None:
        self.coupling.look_ahead()

    def stages(self, reservoirs: bool, parity: int) -> list[Stage]:
        return [partial(self.coupling.finish_step, parity)]

    def columns(self, row: dict[str, float]) -> dict[str, float]:
        """A component's mass includes what the spheres owe the fluid."""
        owed = zip(self.case.fluid.components, reduced(self.team, self.held_mass()).tolist(), strict=True)
        return {f"mass_{name}": row[f"mass_{name}"] + mass for name, mass in owed}

    def held_mass(self) -> np.ndarray:
        return self.coupling.owed()

    def bodies(self) -> dict[str, np.ndarray]:
        return self.swarm.own_spheres()

    def saved_rows(self) -> np.ndarray:
        return self.swarm.saved_rows()

    def load_rows(self, rows: np.ndarray) -> None:
        self.coupling.erase()
        self.swarm.load_rows(rows)
        self.coupling.draw()

    def saved(self) -> Any:
        return {"knows_pressures": self.coupling.knows_pressures}

    def restore(self, saved: Any) -> None:
        self.coupling.empty_spheres()
        self.coupling.knows_pressures = bool(saved and saved["knows_pressures"])

    @contextmanager
    def while_edited(self) -> Iterator[None]:
        yield
        self.coupling.knows_pressures = False
