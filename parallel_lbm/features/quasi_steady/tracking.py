"""Finds the drops on the lattice, and which of the former ones each comes from."""

import operator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...case.air_geometry import touching_face
from ...case.domain import Domain
from ...errors import DryingError
from ...parallel.reduction import reduced
from ...parallel.team import shared
from .images import locate
from .labelling import label_bodies
from .ledger import STRAY, Ledger
from .phase_change import BAND
from .sites import PaddedSites
from .succession import group_bodies, passed_on
from .surface import CutLinks, cut_links, liquid_volumes

THINNEST = 1.3  # a resolved drop's volume over its area: a third of a sphere's radius, or a film's depth


class FoundDrops(NamedTuple):
    phase: np.ndarray
    labels: np.ndarray
    links: CutLinks  # without those of stray liquid
    ledger: Ledger
    volumes: np.ndarray  # that the lattice has of each
    gone: Ledger  # the former drops of which it has nothing

    @property
    def link_rows(self) -> np.ndarray:
        """In the ledger."""
        return self.labels.ravel()[self.links.wet] - 1

    @property
    def phase_without_strays(self) -> np.ndarray:
        is_stray = (self.labels == STRAY) & (self.phase > 0)
        return np.where(is_stray, np.float32(-1), self.phase) if is_stray.any() else self.phase


def are_resolved(volume: np.ndarray, area: np.ndarray, domain: Domain) -> np.ndarray:
    """Liquid in a crevice may have little area, so it must also be two sites across."""
    return volume >= np.maximum(THINNEST * area, 2**domain.body_dimensions * (domain.dimensions > 1))


def find_drops(sites: PaddedSites, former: Ledger, former_labels: np.ndarray, admits_new: bool) -> FoundDrops:
    """Collective. Liquid that comes from no former drop is stray, unless new drops are admitted."""
    phase = sites.phase()
    labels, count = label_bodies(sites, phase)
    links = cut_links(sites, phase)
    holding, volumes = liquid_volumes(sites, phase, BAND * sites.bulk_phase)
    bodies, before = labels.ravel()[holding], former_labels.ravel()[holding]
    volume = sites.summed_by(bodies, count + 1, volumes)[0, 1:]
    area = sites.summed_by(labels.ravel()[links.wet], count + 1, links.area)[0, 1:]

    both = (bodies > 0) & (before > 0) & (volumes > 0)
    own = sparse.csr_array((volumes[both], (bodies[both] - 1, before[both] - 1)), (count, len(former)))
    overlaps = sparse.coo_array(reduced(sites.team, own, operator.add))
    drop_of_body, overlaps = group_bodies(
        overlaps, are_resolved(volume, area, sites.block.case.domain), admits_new
    )
    ledger, gone = passed_on(former, overlaps)

    labels = np.r_[0, np.where(drop_of_body < 0, STRAY, drop_of_body + 1)].astype(np.int32)[labels]
    rows = labels.ravel()[holding] - 1
    locate(sites, ledger, holding[rows >= 0], rows[rows >= 0], volumes[rows >= 0])
    measured = np.bincount(drop_of_body + 1, volume, len(ledger) + 1)[1:]
    return FoundDrops(phase, labels, links.chosen(labels.ravel()[links.wet] > 0), ledger, measured, gone)


def require_enclosed(sites: PaddedSites, found: FoundDrops, step: int) -> None:
    """Collective."""
    reached = np.zeros((3, 2), int)
    for dim, side, own, _ in sites.faces():
        if sites.grid.kinds[dim][side] in ("open", "held"):
            reached[2 - dim, side] = ((found.phase[own] > 0) & (found.labels[own] > 0)).any()
    for axis, side in np.argwhere(reduced(sites.team, reached)):
        raise shared(DryingError(f"at step {step} {touching_face(sites.block.case, axis, side)}"))
