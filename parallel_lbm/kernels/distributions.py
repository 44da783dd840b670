"""One step at any τ, in two sweeps over a single lattice of distributions (the AA pattern).

A site writes each collided f_i where it read the opposite one. That alone streams: on even steps
f_i(x) lies in slot i of x, and on odd steps in the opposite slot of x − e_i.
"""

from typing import Any, NamedTuple

from . import physics
from .lattice import DIRECTIONS, LINKS, WEIGHTS, Direction, opposite
from .layout import HALO, Arrays, Layout, link_flag
from .rows import Boundaries, Row, sweep
from .vector import Pointer, branch, loop, when


class Lattice(NamedTuple):
    f: Any  # [z, y, slot, component, x], with one halo row and plane on each side
    before: Any  # [direction]: from a row's start to its f_i, before this step
    after: Any  # and after it


def row_size(layout: Layout) -> int:
    return len(DIRECTIONS) * layout.components * layout.pitch


def _locate(row: Row, lattice: Lattice, offsets: Pointer) -> list[dict[Direction, Pointer]]:
    """A row's distributions, by component and direction."""
    layout = row.layout
    _, reach_y, reach_z = layout.reach
    number = (row.z + reach_z) * (row.arrays.ny + 2 * reach_y) + row.y + reach_y
    first = lattice.f + number * row_size(layout) + HALO
    starts = {e: first + offsets.integer(i) for i, e in enumerate(DIRECTIONS)}
    return [{e: starts[e] + c * layout.pitch for e in DIRECTIONS} for c in range(layout.components)]


def collide(layout: Layout, arrays: Arrays, lattice: Lattice) -> None:
    """Needs the halos of the densities, from which it makes those of ψ."""
    for around in sweep(layout, arrays, (0, arrays.ny), (0, arrays.nz)):
        row = around.row
        places = _locate(row, lattice, lattice.before)
        for has_walls in branch(row.has_walls()):
            for x, at_wall in row.vectors(0, layout.width, has_walls):
                row.neighbour((0, 2, 1)).prefetch(x)
                density = row.density(x)
                momenta = [physics.first_moment({e: f[e][x] for e in LINKS}) for f in places]
                acceleration = around.accelerations(x, density, at_wall)
                collision = physics.Collision(layout.model, density, momenta, acceleration)
                for c, f in enumerate(places):
                    for e in DIRECTIONS[: len(DIRECTIONS) // 2 + 1]:
                        pair = {link: collision.collide(c, link, f[link][x]) for link in (e, opposite(e))}
                        for link, value in pair.items():
                            f[opposite(link)][x] = value
                            f[link].prefetch(x + row_size(layout))


def gather(layout: Layout, arrays: Arrays, lattice: Lattice) -> None:
    """Once the collided distributions of the halo are in: bounce back, take moments, apply reservoirs."""
    boundaries = Boundaries(layout, arrays)
    for z in loop(0, arrays.nz):
        for y in loop(0, arrays.ny):
            row = Row(layout, arrays, y, z)
            arrived, sent = _locate(row, lattice, lattice.after), _locate(row, lattice, lattice.before)
            for has_walls in branch(row.has_walls()):
                for x, at_wall in row.vectors(0, layout.width, has_walls):
                    density = []
                    total: dict[Direction, physics.Value] = dict.fromkeys(LINKS, 0)
                    for f, own in zip(arrived, sent, strict=True):
                        values = {}
                        for e in DIRECTIONS:
                            values[e] = f[e][x]
                            f[e].prefetch(x + row_size(layout))
                            if at_wall and e in LINKS:
                                blocked = row.flagged(x, link_flag(opposite(e)))
                                f[e][x] = values[e] = blocked.where(own[e][x], values[e])
                        density.append(sum(values.values()))
                        total = {e: total[e] + values[e] for e in LINKS}
                    row.store(x, [*density, *physics.first_moment(total)])
            for patch in boundaries.reset(row):
                with when(
                    patch.is_reservoir
                ):  # a wall's slots hold what its neighbours have yet to take back
                    for rho, f in zip(patch.density, arrived, strict=True):
                        for e in DIRECTIONS:
                            f[e][patch.x] = patch.sites.where(WEIGHTS[e] * rho, f[e][patch.x])
            boundaries.fill_x_halo(row)
    boundaries.count_evaporated()
