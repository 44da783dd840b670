"""What a case puts on given sites, and the rules that only the sites can show to be broken."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .errors import CaseError
from .schema import Case
from .shapes import Sites
from .values import AXES

SLAB_SITES = 1 << 17  # work arrays stay this small, whatever the lattice


def slabs(shape: Sequence[int]) -> list[slice]:
    """Runs of z planes that together cover a block of this x, y, z shape."""
    planes = max(1, SLAB_SITES // (shape[0] * shape[1]))
    return [slice(z, min(z + planes, shape[2])) for z in range(0, shape[2], planes)]


def sites_of(case: Case, ranges: Sequence[range]) -> Sites:
    """Indices beyond a face wrap round."""
    size = case.domain.size
    return Sites(tuple(np.arange(r.start, r.stop) % n for r, n in zip(ranges, size, strict=True)), size)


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
    for fill in case.fill:
        inside = fill.contains(sites)
        for name, value in fill.density.items():
            density[names.index(name)][inside] = value
    return density * ~solid


@dataclass
class Census:
    """Counts of the sites of the whole domain, of which `+` joins the parts."""

    sites: Counter[str] = field(default_factory=Counter)  # by region's key, and "solid" and "reservoir"
    faults: tuple[str, ...] = ()

    def __add__(self, other: "Census") -> "Census":
        return Census(self.sites + other.sites, (self.faults + other.faults)[:1])

    def require_sound(self, case: Case) -> None:
        for key, _ in case.regions():
            if not self.sites[key]:
                reason = "" if key.startswith("wall") else ", or all of them are inside walls"
                raise CaseError(
                    f"{key}: has no sites in the domain{reason}; move it, enlarge it or remove it"
                )
        if self.sites["solid"] == np.prod(case.domain.size):
            raise CaseError("wall: the walls leave no fluid sites; make them smaller")
        if self.faults:
            raise CaseError(self.faults[0])


def take_census(case: Case, ranges: Sequence[range]) -> Census:
    """Of the sites in these ranges and of their mirror images."""
    census = Census()
    for _, sites in slabs_of(case, ranges):
        part, contents = _inspect(case, sites)
        census += part
        for axes in case.domain.reflections[1:]:
            part, image = _inspect(case, sites.mirrored(axes))
            census += part
            for name in contents:
                if not np.array_equal(contents[name], image[name]):
                    fault = (
                        f"the {name} are not symmetric along {AXES[axes[-1]]}; drop that axis, or centre them"
                    )
                    census += Census(faults=(f"domain.symmetry: {fault}",))
    return census


def _inspect(case: Case, sites: Sites) -> tuple[Census, dict[str, np.ndarray]]:
    angles = contact_angles(case, sites)
    solid = angles > 0
    density = initial_density(case, sites, solid)
    masks = {key: region.contains(sites) for key, region in case.regions()}
    masks = {key: mask if key.startswith("wall") else mask & ~solid for key, mask in masks.items()}

    # A site's reservoirs are known by what they make of a probe, since unlike regions may mirror each other.
    names, faults = case.fluid.components, []
    held, probe = (
        density.copy(),
        np.ones_like(density) * np.sqrt(np.arange(len(names)) + np.pi)[:, None, None, None],
    )
    masks["reservoir"], masks["solid"] = np.zeros(sites.shape, bool), solid
    for n, reservoir in enumerate(case.evaporation):
        inside = masks[f"evaporation.{n}"]
        masks["reservoir"] |= inside
        for state in (held, probe):
            total = state.sum(axis=0)
            for name, value in reservoir.density.items():
                np.copyto(state[names.index(name)], value, where=inside)
            if reservoir.balance:
                state[names.index(reservoir.balance)] += total - state.sum(axis=0)
        if (lowest := held.min()) < -1e-12:
            faults.append(
                f"evaporation.{n}.density: exceeds a site's initial total by {-lowest:.4g}, which would make "
                f"{reservoir.balance!r} negative; lower it, or write balance = false"
            )
    counts = Counter({key: int(np.count_nonzero(mask)) for key, mask in masks.items()})
    return Census(counts, tuple(faults)), {"walls": angles, "fills": density, "reservoirs": probe}
