"""One step at τ = 1, in place, from the densities and the total momentum alone.

After such a collision f = f_eq, so distributions never need to be stored. Each is made in a
register and added to the parcel of mass and momentum that is bound for its target. Parcels are
merged along x, then y, then z, and what must wait for the next row or plane waits in cache.
"""

from itertools import product
from typing import Any, NamedTuple

from . import axisymmetry, impacts, physics
from .boundaries import Boundaries
from .lattice import Direction, opposite
from .layout import SOLID, Arrays, Layout, Work, link_flag
from .physics import Equilibrium, Value
from .rows import THINNEST_TILE, Row, Surroundings, sweep
from .vector import Index, Pack, Pointer, branch, is_number, loop, when

Parcel = list[Value]  # the mass of each component, then the total momentum
STEPS = (-1, 0, 1)
SOURCE_SIZE = 8  # an equilibrium, and what axisymmetry adds to it


class Scratch(NamedTuple):
    sources: Any  # [component, SOURCE_SIZE, x]: of the row in hand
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
    for x, at_wall in row.vectors(Work.COLLIDE, has_walls, margin=1):
        density = row.density(x)
        common = physics.velocity(sum(density), row.momentum(x))
        acceleration = around.accelerations(x, density, at_wall)
        equilibria = [
            Equilibrium.shifted(rho, common, a, 1) for rho, a in zip(density, acceleration, strict=True)
        ]
        spreading = [spread(row, x, c, eq, has_walls) for c, eq in enumerate(equilibria)]
        for c, (base, flux, drift) in enumerate(equilibria):
            values = [base, *flux, *drift, spreading[c]]
            for n in source_slots(layout):
                scratch.sources[x + 1 + (c * SOURCE_SIZE + n) * layout.pitch] = values[n]
        if has_walls:
            bounced = bounce(row, x, equilibria, spreading) if at_wall else [0] * layout.fields
            if at_wall and layout.particles:
                impacts.store(around, x, density, [-j for j in bounced[-3:]])
            for field in layout.live_fields:
                scratch.bounced[x + 1 + field * layout.pitch] = bounced[field]


def source_slots(layout: Layout) -> list[int]:
    """Those that may not be 0."""
    moving = [axis for axis in range(3) if axis != layout.stencil.still]
    return [0, *(first + axis for first in (1, 4) for axis in moving), *[7] * layout.axisymmetric]


def spread(row: Row, x: Index, c: int, equilibrium: Equilibrium, has_walls: bool) -> Value:
    if not row.layout.axisymmetric:
        return 0
    inner, own, outer = (row.density(x + step)[c] for step in STEPS)
    if has_walls:  # a wall's own sites must send nothing either
        inner = row.flagged(x, SOLID | link_flag((-1, 0, 0))).where(own, inner)
        outer = row.flagged(x, SOLID | link_flag((1, 0, 0))).where(own, outer)
    return axisymmetry.spreading(equilibrium, outer - inner, row.curvature(x))


def load(parcel: Parcel, row: Row, x: Index, c: int, e: Direction, f: Value, spreading: Value) -> None:
    """Add a distribution that has reached x. Its momentum across x follows later, from its mass."""
    mass, along_x, along_y = f, e[0] * f, 0
    if row.layout.axisymmetric:
        mass, along_x, along_y = axisymmetry.arriving(e, f, spreading, row.curvature(x))
    parcel[c] += mass
    parcel[-3] += along_x
    parcel[-2] += along_y


def bounce(row: Row, x: Index, equilibria: list[Equilibrium], spreading: list[Value]) -> Parcel:
    """What would enter a wall returns to its site, reversed."""
    layout = row.layout
    total: Parcel = [0] * layout.fields
    for move in product(STEPS, STEPS):
        parcel: Parcel = [0] * layout.fields
        for e, (c, equilibrium) in product(layout.stencil.links, enumerate(equilibria)):
            if e[1:] == move:
                blocked, sent = row.blocked(x, opposite(e)), equilibrium.along(opposite(e), layout.stencil)
                load(parcel, row, x, c, e, blocked.where(sent, 0), blocked.where(spreading[c], 0))
        for axis, step in enumerate(move, start=1):
            parcel[axis - 3] += step * sum(parcel[:-3])
        total = [a + b for a, b in zip(total, parcel, strict=True)]
    return total


def stream_along_x(row: Row, scratch: Scratch, x: Index) -> dict[Direction, Parcel]:
    """The parcels that have reached x, by the move (e_y, e_z) that they have yet to make."""
    layout, slots = row.layout, source_slots(row.layout)
    parcels: dict[Direction, Parcel] = {move: [0] * layout.fields for move in product(STEPS, STEPS)}
    for c, ex in product(range(layout.components), (1, -1, 0)):
        source = scratch.sources + x + (1 - ex + c * SOURCE_SIZE * layout.pitch)
        base, *vectors, spreading = (
            source[n * layout.pitch] if n in slots else 0 for n in range(SOURCE_SIZE)
        )
        equilibrium = Equilibrium(base, vectors[:3], vectors[3:])
        for e in layout.stencil.directions:
            if e[0] == ex:
                load(parcels[e[1:]], row, x, c, e, equilibrium.along(e, layout.stencil), spreading)
        if layout.axisymmetric and not ex:
            changes = axisymmetry.leaving(equilibrium, spreading, row.curvature(x))
            for field, change in zip((c, -3, -2), changes, strict=True):
                parcels[0, 0][field] += change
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
    for x in row.visit(Work.COLLIDE):
        upcoming.prefetch(x)
        for n in range(share * reach_y * reach_z):
            leftovers.prefetch(x * share + n * layout.lanes)
        along_y = Relay(y_waiting + x * y_slots, layout.lanes) if reach_y else None
        along_z = Relay(z_waiting + x * z_slots, layout.lanes) if reach_z else None
        parcels = stream_along_x(row, scratch, x)
        if has_walls:
            for field in layout.live_fields:
                parcels[0, 0][field] += scratch.bounced[x + 1 + field * layout.pitch]
        elif layout.walls and layout.stencil.still is None:
            parcels[0, 0][-1] = Pack.of(0)  # every row must use the same slots
        planes = [merge([parcels[ey, ez] for ey in STEPS], 1, along_y) for ez in STEPS]
        completed.store_fluid(x, merge(planes, 2, along_z), layout.walls)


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
            with when((completed.y >= 0) & (completed.z >= 0) & completed.has(Work.PSI)):
                for _ in boundaries.reset(completed):
                    pass
                boundaries.fill_x_halo(completed)
    boundaries.count_evaporated()
