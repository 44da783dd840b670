"""What both schemes do with a row that has streamed: reset its reservoirs, and fill its halo."""

from collections.abc import Iterator
from typing import NamedTuple

from . import physics
from .arrays import KernelArrays
from .layout import SOLID, Layout, Moments
from .physics import Vector
from .rows import Row
from .vector import Condition, Index, Pointer, branch, loop, variables

PATCH_SIZE = 5


class Patch(NamedTuple):
    x: Index
    sites: Condition
    density: Vector


class Boundaries:
    """Applies reservoirs to rows that have streamed, and counts the mass that evaporates."""

    def __init__(self, layout: Layout, arrays: KernelArrays) -> None:
        self.layout, self.arrays = layout, arrays
        # A copy, since working on the arrays' own sums makes the whole step a tenth slower.
        self.removed = variables(2 * layout.components)
        self.rounded_off = self.removed + layout.components * layout.lanes
        self._slots = range(0, 2 * layout.components * layout.lanes, layout.lanes)
        for slot in self._slots:
            self.removed[slot] = arrays.reservoirs.sums[slot]

    def reset(self, row: Row) -> Iterator[Patch]:
        """Set the row's reservoir sites to rest. Yields each of their vectors, for the distributions."""
        arrays, count, lanes = self.arrays, self.layout.components, self.layout.lanes
        arrays.reservoirs.first_patch.prefetch(row.neighbour((0, 0, 2)).number)
        arrays.reservoirs.patches.prefetch(
            PATCH_SIZE * arrays.reservoirs.first_patch.integer(row.neighbour((0, 0, 1)).number)
        )
        of_row = variables(count)
        for n in loop(
            arrays.reservoirs.first_patch.integer(row.number),
            arrays.reservoirs.first_patch.integer(row.number + 1),
        ):
            start, stop, rule, held, counted = (
                arrays.reservoirs.patches.integer(PATCH_SIZE * n + item) for item in range(PATCH_SIZE)
            )
            table = arrays.reservoirs.rules + rule * (3 * count)
            kept, given, balance = (
                [table.broadcast(part * count + c) for c in range(count)] for part in range(3)
            )
            for x in loop(start, stop, lanes):
                sites, before = held.as_lanes(), row.density(x)
                if self.layout.particles:
                    sites &= ~row.flagged(x, SOLID)
                after = physics.reservoir(before, kept, given, balance)
                for c in range(count):
                    removed = (sites & counted.as_lanes()).where(before[c] - after[c], 0)
                    of_row[c * lanes] += removed.widened() * row.site_volume(x)
                density = [sites.where(new, old) for new, old in zip(after, before, strict=True)]
                row.store(x, Moments(density, [sites.where(0, j) for j in row.momentum(x)]))
                yield Patch(x, sites, after)
        self._add_to_removed(of_row)

    def _add_to_removed(self, of_row: Pointer) -> None:
        """Kahan's sum: a reservoir's rows are alike, so their rounding errors would add up, not cancel."""
        for slot in range(0, self.layout.components * self.layout.lanes, self.layout.lanes):
            so_far, term = self.removed[slot], of_row[slot] + self.rounded_off[slot]
            self.removed[slot] = total = so_far + term
            self.rounded_off[slot] = term - (total - so_far)

    def fill_x_halo(self, row: Row) -> None:
        """Done here, while the row is in cache, when this rank is its own neighbour along x."""
        copies, pitch = self.arrays.x_halo.copies, self.layout.pitch
        for n in loop(0, self.arrays.x_halo.in_use):
            target, source, sign = (copies.integer(3 * n + item) for item in range(3))
            for field in self.layout.live_fields:
                value = row.moments.broadcast(source + field * pitch)
                if self.layout.axis_of(field) == 0:
                    value = (sign < 0).where(-value, value)
                row.moments.set_item(target + field * pitch, value)

    def count_evaporated(self, is_last: Condition | bool = True) -> None:
        """Add the step's sum in one go: its terms alone would be lost beside a long run's total.

        Unless this call of a kernel `is_last` in its sweep, the next one goes on with the sum.
        """
        lanes, total = self.layout.lanes, self.arrays.reservoirs.evaporated
        for ends in branch(is_last):
            for c in range(self.layout.components if ends else 0):
                step = sum(self.removed.broadcast(c * lanes + lane) for lane in range(lanes))
                total.set_item(c, total.broadcast(c) + step)
            for slot in self._slots:
                self.arrays.reservoirs.sums[slot] = 0 if ends else self.removed[slot]
