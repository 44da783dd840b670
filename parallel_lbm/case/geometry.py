"""What a case puts on given sites."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .noise import uniform_noise
from .regions import Reservoir
from .schema import Case
from .shapes import Sites

SLAB_SITES = 1 << 17  # work arrays stay this small, whatever the lattice


def slabs(shape: Sequence[int]) -> list[slice]:
    """Runs of z planes that together cover a block of this x, y, z shape."""
    planes = max(1, SLAB_SITES // (shape[0] * shape[1]))
    return [slice(z, min(z + planes, shape[2])) for z in range(0, shape[2], planes)]


def sites_at(case: Case, indices: Sequence[np.ndarray]) -> Sites:
    """An index beyond a face gives the site that the solver finds there: wrapped round, or mirrored."""
    domain, closed, inside = case.domain, case.closed, []
    for axis, (index, n) in enumerate(zip(indices, domain.size, strict=True)):
        inside.append(np.minimum(index % (2 * n), ~index % (2 * n)) if axis in closed else index % n)
    return Sites(tuple(inside), domain.size)


def sites_of(case: Case, ranges: Sequence[range]) -> Sites:
    return sites_at(case, [np.arange(span.start, span.stop) for span in ranges])


def slabs_of(case: Case, ranges: Sequence[range]) -> Iterator[tuple[slice, Sites]]:
    for planes in slabs([len(r) for r in ranges]):
        yield planes, sites_of(case, (*ranges[:2], ranges[2][planes]))


def contact_angles(case: Case, sites: Sites) -> np.ndarray:
    """In degrees at solid sites, and 0 elsewhere."""
    angles = np.zeros(sites.shape)
    for wall in case.wall:
        angles[wall.contains(sites)] = wall.contact_angle
    return angles


def initial_density(case: Case, sites: Sites, solid: np.ndarray) -> np.ndarray:
    """[component, z, y, x]."""
    names = case.fluid.components
    density = np.array([np.full(sites.shape, case.fluid.density[name]) for name in names])
    for n, fill in enumerate(case.fill):
        inside = fill.contains(sites)
        for name, value in fill.density.items():
            density[names.index(name)][inside] = value
        if fill.noise:
            for c in map(names.index, fill.density or names):
                density[c][inside] *= 1 + fill.noise * uniform_noise(sites, case.run.seed or 0, n, c)[inside]
    return density * ~solid


def initial_velocity(case: Case, sites: Sites) -> np.ndarray:
    """[axis, z, y, x]."""
    velocity = np.zeros((3, *sites.shape))
    for fill in case.fill:
        if fill.velocity:
            velocity[:, fill.contains(sites)] = np.array(fill.velocity)[:, None]
    return velocity


def held_density(
    case: Case, reservoir: Reservoir, density: np.ndarray, given: Mapping[str, Any] | None = None
) -> np.ndarray:
    """What a reservoir makes of these densities [component, ...]. `given` replaces its values at step 0."""
    names, held = case.fluid.components, density.copy()
    for name, value in (given or case.held_by(reservoir)).items():
        held[names.index(name)] = value
    if reservoir.balance:
        held[names.index(reservoir.balance)] += density.sum(axis=0) - held.sum(axis=0)
    return held
