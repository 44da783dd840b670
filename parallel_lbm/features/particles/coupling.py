"""Ladd's moving bounce-back between one rank's fluid and the spheres near it."""

import numpy as np

from ...kernels.particles import bouncing, covering, drawing, loads, tallies
from ...kernels.particles.spheres import EXTRA, ID, POSITION, RADIUS, TABLE
from ...kernels.particles.surfaces import AHEAD, DRAWN, GRAIN, LEDGER, RECORD, Surfaces
from ...stepping.block import Block
from ...stepping.schemes import Scheme
from .swarm import Swarm
from .tables import grid_of, most_records, populations_of
from .wetting import affinity_for

MARGIN = 3.5  # from a block to the far corner of its halo, and as far as a drawn sphere can lag


class Coupling:
    """Every method is collective, but for `look_ahead`."""

    def __init__(self, block: Block, scheme: Scheme) -> None:
        self.block, case, team = block, block.case, block.topology.team
        count = block.layout.components
        self.swarm = Swarm(case, block.topology.decomposition, team, LEDGER - EXTRA + 2 * count, MARGIN)
        drawn = np.rint(self.swarm.rows[:, POSITION : POSITION + 3] / GRAIN) * GRAIN
        self.swarm.rows[:, DRAWN : DRAWN + 3] = drawn % case.domain.size
        self.grid = team.together(lambda: grid_of(block))
        self.populations = [populations_of(block, scheme, parity) for parity in (0, 1)]
        self.affinities = np.array([affinity_for(table.contact_angle) for table in case.particles])
        self.changes, self.pending = np.zeros((0, covering.DENSITIES + count)), 0
        self.knows_pressures = False
        self._make_room()
        team.once_per_node_first(self._compile)

    def _compile(self) -> None:
        """A routine is compiled at its first call, so call each for no sphere at all."""
        grid, surfaces, lattice = self.grid, self.surfaces, self.populations[0]
        spheres, sums = self.swarm.rows[:0], self.tallies[:0]
        drawing.draw_all(grid, surfaces, spheres)
        drawing.list_links(grid, surfaces, spheres)
        covering.find_changes(grid, spheres, self.changes)
        covering.make_changes(grid, surfaces, lattice, spheres, sums, self.changes)
        loads.tally_impacts(grid, surfaces, spheres, sums)
        loads.tally_resistance(grid, surfaces, sums)
        loads.find_loads(spheres, sums, self.resistance, self.load)
        bouncing.push_fluid(grid, surfaces, lattice, spheres, sums)

    def _make_room(self) -> None:
        """For the spheres that the swarm now holds."""
        spheres, columns = self.swarm.rows, tallies.FIRST_COMPONENT
        room = most_records(spheres[:, RADIUS], self.grid.size)
        self.ids, n = spheres[:, ID].copy(), len(spheres)
        self.surfaces = Surfaces(
            records=np.zeros(room.sum() + AHEAD, RECORD),
            densities=np.empty((room.sum(), self.block.layout.components), np.float32),
            first=np.cumsum(room) - room,
            count=np.zeros(n, int),
            outdated=np.ones(n, bool),
            terms=np.empty((loads.DENSITIES + self.block.layout.components, room.max(initial=0))),
            rates=np.zeros(self.block.layout.components),
            wetting=np.pad(self.affinities[spheres[:, TABLE].astype(int)], 1),
        )
        self.tallies = np.zeros((n, columns + tallies.PER_COMPONENT * self.block.layout.components), np.int64)
        self.resistance, self.load = np.zeros((n, 6, 6)), np.zeros((n, 6))

    def draw(self) -> None:
        """Mark the swarm's spheres on a block that has none."""
        self._make_room()
        drawing.draw_all(self.grid, self.surfaces, self.swarm.rows)
        drawing.list_links(self.grid, self.surfaces, self.swarm.rows)

    def erase(self) -> None:
        drawing.erase_all(self.grid, self.surfaces)

    def empty_spheres(self) -> None:
        """Their sites lose their fluid, which no ledger counts."""
        owners = self.grid.owners.reshape(self.block.flags.shape)
        for moments, plane in zip(self.block.padded_moments.swapaxes(0, 1), owners, strict=True):
            moments[:, plane > 0] = 0
        self.knows_pressures = False

    def look_ahead(self) -> None:
        """Before a step: find the sites that will change hands at its end."""
        while (found := covering.find_changes(self.grid, self.swarm.rows, self.changes)) > len(self.changes):
            self.changes = np.zeros((2 * found, self.changes.shape[1]))
        self.pending = found

    def finish_step(self, parity: int) -> None:
        """After the fluid has bounced off spheres at rest."""
        grid, surfaces, sums, swarm = self.grid, self.surfaces, self.tallies, self.swarm
        spheres, lattice = swarm.rows, self.populations[parity]
        if not self.knows_pressures:  # links without fluid take those of the step before
            loads.tally_impacts(grid, surfaces, spheres, sums)
            swarm.add_up(sums)
            loads.find_loads(spheres, sums, self.resistance, self.load)
            self.knows_pressures = True
        loads.tally_impacts(grid, surfaces, spheres, sums)
        covering.make_changes(grid, surfaces, lattice, spheres, sums, self.changes[: self.pending])
        drawing.list_links(grid, surfaces, spheres)
        loads.tally_resistance(grid, surfaces, sums)
        swarm.add_up(sums, contact=True)
        loads.find_loads(spheres, sums, self.resistance, self.load)
        swarm.accelerate(self.resistance, self.load)
        bouncing.push_fluid(grid, surfaces, lattice, spheres, sums)
        if swarm.move():
            self._follow_swarm()

    def _follow_swarm(self) -> None:
        """Those that have come or gone are too far away to own a site, but the others have new rows."""
        if not np.array_equal(self.ids, self.swarm.rows[:, ID]):
            drawing.renumber(self.grid.owners, np.searchsorted(self.swarm.rows[:, ID], self.ids) + 1)
            self._make_room()
            drawing.list_links(self.grid, self.surfaces, self.swarm.rows)

    def owed(self) -> np.ndarray:
        """By component: the ledgers of the spheres that this rank owns. Not collective."""
        return self.swarm.rows[self.swarm.owned(), LEDGER::2].sum(axis=0)
