"""One step at τ = 1, in place, from the densities and the total momentum alone.

After such a collision f = f_eq, so distributions never need to be stored. Each is made in a
register and added to the parcel of mass and momentum that is bound for its target. Parcels are
merged along x, then y, then z, and what must wait for the next row or plane waits in cache.
"""

from itertools import product
from typing import Any, NamedTuple

from . import physics
from .lattice import DIRECTIONS, LINKS, Direction, opposite
from .layout import Arrays, Layout, link_flag
from .physics import Equilibrium, Value
from .rows import THINNEST_TILE, Boundaries, Row, Surroundings, sweep
from .vector import Index, Pack, Pointer, branch, is_number, loop, when

Parcel = list[Value]  # the mass of each component, then the total momentum
STEPS = (-1, 0, 1)
EQUILIBRIUM_SIZE = 7


class Scratch(NamedTuple):
    equilibria: Any  # [component, EQUILIBRIUM_SIZE, x]: of the row in hand
    bounced: Any  # [field, x]: the parcels that walls send back to it
    y_waiting: Any  # [z, slot, x]: parcels bound for this row and the next
    z_waiting: Any  # [y in the tile, slot, x]: parcels bound for this plane and the next
    y_waiting_stride: Any  # 0 if there is one tile: only the next tile needs each plane's leftovers
    tile: Any  # rows in a tile, which is swept through all planes while it fits the cache


def waiting_slots(layout: Layout) -> tuple[int, int]:
    """At most this many vectors wait along y, and along z, for each vector of sites."""
    return 6 * layout.components + 7 + layout.walls, 2 * layout.fields - 1


class Relay:
    """Streams along an axis that is visited in order: a target is complete one visit after its own."""

    def __init__(self, waiting: Pointer, lanes: int) -> None:
        self.waiting, self.lanes, self.used = waiting, lanes, 0

    def swap(self, parcel: Parcel) -> Parcel:
        """What the last visit left at this point of the kernel, in exchange for `parcel`."""
        left = list(parcel)
        for field, value in enumerate(parcel):
            if not is_number(value, 0):
                left[field], self.waiting[self.used] = self.waiting[self.used], value
                self.used += self.lanes
        return left


def merge(parcels: list[Parcel], axis: int, relay: Relay | None) -> Parcel:
    """Join the parcels that move by −1, 0 and 1 along an axis, and add the momentum of that move."""
    wait = relay.swap if relay else list  # along an axis of size 1, all three come back at once
    back, stay, forward = parcels
    forward = wait(forward)  # its momentum follows from its mass, so that need not wait too
    forward[axis - 3] += sum(forward[:-3])
    back[axis - 3] -= sum(back[:-3])
    earlier = wait([a + b for a, b in zip(forward, stay, strict=True)])
    return [a + b for a, b in zip(earlier, back, strict=True)]


def collide(around: Surroundings, scratch: Scratch, has_walls: bool) -> None:
    """Find the equilibria of a row, and of one halo site at each of its ends."""
    row, layout = around.row, around.row.layout
    for x, at_wall in row.vectors(-1, layout.width + 1, has_walls):
        density = row.density(x)
        common = physics.velocity(sum(density), row.momentum(x))
        acceleration = around.accelerations(x, density, at_wall)
        equilibria = [
            Equilibrium.shifted(rho, common, a, 1) for rho, a in zip(density, acceleration, strict=True)
        ]
        for c, (base, flux, drift) in enumerate(equilibria):
            for n, value in enumerate([base, *flux, *drift], start=c * EQUILIBRIUM_SIZE):
                scratch.equilibria[x + 1 + n * layout.pitch] = value
        if has_walls:
            for field, value in enumerate(bounce(row, x, equilibria) if at_wall else [0] * layout.fields):
                scratch.bounced[x + 1 + field * layout.pitch] = value


def bounce(row: Row, x: Index, equilibria: list[Equilibrium]) -> Parcel:
    """What would enter a wall returns to its site, reversed."""
    masses: list[Value] = [0] * len(equilibria)
    returning = {}
    for e in LINKS:
        blocked = [row.flagged(x, link_flag(e)).where(equilibrium.along(e), 0) for equilibrium in equilibria]
        masses = [mass + f for mass, f in zip(masses, blocked, strict=True)]
        returning[opposite(e)] = sum(blocked)
    return [*masses, *physics.first_moment(returning)]


def stream_along_x(layout: Layout, scratch: Scratch, x: Index) -> dict[Direction, Parcel]:
    """The parcels that have reached x, by the move (e_y, e_z) that they have yet to make."""
    parcels: dict[Direction, Parcel] = {e[1:]: [0] * layout.fields for e in DIRECTIONS}
    for c, ex in product(range(layout.components), (1, -1, 0)):
        source = scratch.equilibria + x + (1 - ex + c * EQUILIBRIUM_SIZE * layout.pitch)
        base, *vectors = (source[n * layout.pitch] for n in range(EQUILIBRIUM_SIZE))
        equilibrium = Equilibrium(base, vectors[:3], vectors[3:])
        for e in DIRECTIONS:
            if e[0] == ex:
                f = equilibrium.along(e)
                parcels[e[1:]][c] += f
                parcels[e[1:]][-3] += ex * f
    return parcels


def stream(row: Row, scratch: Scratch, first_y: Index, has_walls: bool) -> None:
    """Send off a row's distributions. That completes the row behind it in y and z."""
    layout = row.layout
    _, reach_y, reach_z = layout.reach
    y_slots, z_slots = waiting_slots(layout)
    y_waiting = scratch.y_waiting + (row.z + reach_z) * scratch.y_waiting_stride
    z_waiting = scratch.z_waiting + (row.y - first_y) * (z_slots * layout.width)
    completed = row.neighbour((0, -1, -1))

    upcoming = row.neighbour((0, 3, 1))
    upcoming.prefetch(layout.width)
    # Each row of the tile fetches a share of what the last tile left for the next plane.
    share = -(-y_slots // THINNEST_TILE)
    leftovers = y_waiting + scratch.y_waiting_stride + (row.y - first_y) * (share * layout.width)
    for x in loop(0, layout.width, layout.lanes):
        upcoming.prefetch(x)
        for n in range(share * reach_y * reach_z):
            leftovers.prefetch(x * share + n * layout.lanes)
        along_y = Relay(y_waiting + x * y_slots, layout.lanes) if reach_y else None
        along_z = Relay(z_waiting + x * z_slots, layout.lanes) if reach_z else None
        parcels = stream_along_x(layout, scratch, x)
        if has_walls:
            parcels[0, 0] = [
                v + scratch.bounced[x + 1 + n * layout.pitch] for n, v in enumerate(parcels[0, 0])
            ]
        elif layout.walls:
            parcels[0, 0][-1] = Pack.of(0)  # every row must use the same slots
        planes = [merge([parcels[ey, ez] for ey in STEPS], 1, along_y) for ez in STEPS]
        completed.store(x, merge(planes, 2, along_z))


def step(layout: Layout, arrays: Arrays, scratch: Scratch) -> None:
    """Needs the halos of the moments, and leaves those along y and z spoilt."""
    _, reach_y, reach_z = layout.reach
    boundaries = Boundaries(layout, arrays)
    for first_y in loop(-reach_y, arrays.ny + reach_y, scratch.tile):
        ys = first_y, (first_y + scratch.tile).at_most(arrays.ny + reach_y)
        for around in sweep(layout, arrays, ys, (-reach_z, arrays.nz + reach_z)):
            for has_walls in branch(around.row.has_walls()):
                collide(around, scratch, has_walls)
                stream(around.row, scratch, first_y, has_walls)
            completed = around.row.neighbour((0, -1, -1))
            with when((completed.y >= 0) & (completed.z >= 0)):
                for _ in boundaries.reset(completed):
                    pass
                boundaries.fill_x_halo(completed)
    boundaries.count_evaporated()
