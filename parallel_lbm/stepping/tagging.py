"""Marks a block's walls and reservoirs, from the global shapes, in the form that the kernels read."""

from collections.abc import Sequence

import numpy as np

from ..case import Case
from ..case.geometry import contact_angles, sites_of, slabs, slabs_of
from ..kernels.lattice import LINKS, WEIGHTS
from ..kernels.layout import SOLID, Layout, link_flag
from .wetting import wall_slope


def tag_walls(
    case: Case, layout: Layout, ranges: Sequence[range], flags: np.ndarray, wetting: np.ndarray
) -> None:
    """Fill in the flags and wetting slopes [z, y, x] of the sites in these ranges."""
    for planes in slabs([len(span) for span in ranges]):
        inner = (*ranges[:2], ranges[2][planes])
        around = [range(span.start - 1, span.stop + 1) for span in inner]
        angles = contact_angles(case, sites_of(case, around))
        if not (solid := angles > 0).any():
            continue
        slopes = wall_slope(angles, case.domain.size) if layout.wetting else None
        own = solid[1:-1, 1:-1, 1:-1]
        marks, weight, weighted_slope = (
            np.zeros(own.shape, np.int32),
            np.zeros(own.shape),
            np.zeros(own.shape),
        )
        for e in LINKS:
            beyond = tuple(slice(1 + step, 1 + step + n) for step, n in zip(e[::-1], own.shape, strict=True))
            blocked = solid[beyond] & ~own
            marks += blocked * np.int32(link_flag(e))
            if slopes is not None:
                weight += WEIGHTS[e] * blocked
                weighted_slope += WEIGHTS[e] * blocked * slopes[beyond]
        flags[planes] = marks + own * SOLID
        if slopes is not None:
            np.divide(weighted_slope, weight, out=wetting[planes], where=weight > 0)


def rule_table(case: Case) -> np.ndarray:
    """[rule, (kept, given, balance, counted), component]: each reservoir, and last the empty walls."""
    names = case.fluid.components
    rules = np.zeros((len(case.evaporation) + 1, 4, len(names)))
    for rule, reservoir in zip(rules, case.evaporation, strict=False):
        for c, name in enumerate(names):
            rule[:, c] = (
                name not in reservoir.density,
                reservoir.density.get(name, 0),
                name == reservoir.balance,
                1,
            )
    return rules


def find_patches(case: Case, layout: Layout, ranges: Sequence[range]) -> np.ndarray:
    """[patch, (z, y, x, rule, lanes)]: by row, and within a row in the order of the case file."""
    found = []
    for planes, sites in slabs_of(case, ranges):
        solid = contact_angles(case, sites) > 0
        masks = [*(reservoir.contains(sites) & ~solid for reservoir in case.evaporation), solid]
        lanes = np.zeros((*solid.shape[:2], len(masks), layout.width // layout.lanes), np.uint8)
        for rule, mask in enumerate(masks):
            padded = np.pad(mask, [(0, 0), (0, 0), (0, layout.width - mask.shape[2])])
            vectors = padded.reshape(*mask.shape[:2], -1, layout.lanes)
            lanes[:, :, rule] = np.packbits(vectors, axis=-1, bitorder="little")[..., 0]
        z, y, rules, vector = np.nonzero(lanes)
        columns = [z + planes.start, y, vector * layout.lanes, rules, lanes[z, y, rules, vector]]
        found.append(np.stack(columns, axis=1).astype(np.int32))
    return np.concatenate(found)
