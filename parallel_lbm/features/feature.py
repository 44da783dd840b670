"""What the engine knows of an optional feature."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np

from ..case import Case
from ..stepping.block import Block
from ..stepping.schemes import Scheme, Stage


class Feature:
    """Holds its own state, its part of a step, its columns and what it saves. Every method is collective."""

    name: ClassVar[str]  # under which a checkpoint keeps its state
    every: ClassVar[int | None] = None  # steps between calls of `act`
    keeps_x_halo: ClassVar[bool] = False  # whether its stages renew what they outdate of that halo

    def __init__(self, block: Block, scheme: Scheme) -> None:
        self.block, self.scheme, self.case, self.team = block, scheme, block.case, block.topology.team
        self.companions: list[Feature] = []  # all of the run's features, once they are made

    @staticmethod
    def is_used(case: Case) -> bool:
        raise NotImplementedError

    def act(self, step: int) -> None:
        """Just before the step that leads on from this one."""

    def stages(self, reservoirs: bool, parity: int) -> list[Stage]:
        """What changes the block's own sites at the end of every such step, before the halos are filled."""
        return []

    def columns(self, row: dict[str, float]) -> dict[str, float]:
        """What it adds to this row of the series."""
        return {}

    def held_mass(self) -> np.ndarray | float:
        """By component, what it keeps outside the lattice: this rank's share. Not collective."""
        return 0.0

    def layers(self) -> list[np.ndarray]:
        """Views [z, y, x] of its state at the block's sites, which loading a checkpoint writes to."""
        return []

    def saved_rows(self) -> np.ndarray | None:
        """Its state as one table, of which the ranks give consecutive parts."""
        return None

    def load_rows(self, rows: np.ndarray) -> None:
        """Some part of that table, if the checkpoint has one. Comes before `restore` and `inherit`."""

    def saved(self) -> Any:
        """The rest of its state, for JSON: the same on every rank."""

    def restore(self, saved: Any) -> None:
        """Once the block and the layers are loaded. None if the checkpoint has nothing under its name."""

    def inherit(self, saved: Any) -> None:
        """As `restore`, but from another run, whose state becomes step 0. Most features begin afresh."""
        self.restore(None)

    def bodies(self) -> dict[str, np.ndarray]:
        """The columns of particles.csv for those that this rank owns, by rising id. Not collective."""
        return {}

    @contextmanager
    def while_edited(self) -> Iterator[None]:
        """Round a change of the densities that is no part of a step."""
        yield
