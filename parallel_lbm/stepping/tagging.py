"""Marks the sites of a block that are reset after each step, in the form that the kernels read."""

from collections.abc import Sequence

import numpy as np

from ..case import Case
from ..case.geometry import contact_angles, slabs_of
from ..kernels.layout import Layout


def rule_table(case: Case) -> np.ndarray:
    """[rule, (kept, given, balance, counted), component]: each reservoir, and last the empty walls."""
    names = case.fluid.components
    rules = np.zeros((len(case.evaporation) + 1, 4, len(names)))
    for rule, reservoir in zip(rules, case.evaporation, strict=False):
        given = case.held_by(reservoir)
        for c, name in enumerate(names):
            rule[:, c] = name not in given, given.get(name, 0), name == reservoir.balance, 1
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
