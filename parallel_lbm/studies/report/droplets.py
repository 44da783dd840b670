"""Follows each droplet's volume through the saved fields."""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...measuring.interface import periodic_mean
from ...storage.results import Results
from ..sampling import densities, interface_level


@dataclass
class Track:
    first_seen_at: tuple[float, ...]  # x, y, z
    volumes: dict[int, float] = field(default_factory=dict)  # by step


def label_periodic(inside: np.ndarray) -> np.ndarray:
    """Numbers from 1 for the connected regions, joined across the faces; 0 outside them."""
    labels, count = ndimage.label(inside)
    pairs = np.hstack([[labels.take(0, axis).ravel(), labels.take(-1, axis).ravel()] for axis in range(3)])
    pairs = pairs[:, pairs.all(axis=0)]
    graph = coo_matrix((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count + 1, count + 1))
    return connected_components(graph, directed=False)[1][labels]


def region_volumes(excess: np.ndarray, solid: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """By label, to a fraction of a site. They add up to the series' volume."""
    squared_slope, nearest = np.zeros(excess.shape), labels.copy()
    for axis in range(3):
        steepest = np.zeros(excess.shape)
        for shift in (1, -1):
            drop = np.where(excess > 0, 1, -1) * (excess - np.roll(excess, shift, axis))
            steepest = np.maximum(steepest, drop * ~np.roll(solid, shift, axis))
            nearest = np.where(nearest, nearest, np.roll(labels, shift, axis))
        squared_slope += steepest**2
    fraction = (0.5 + excess / (np.sqrt(squared_slope) + 1e-300)).clip(0, 1) * ~solid
    return np.bincount(nearest.ravel(), fraction.ravel())


def periodic_centre(mask: np.ndarray) -> tuple[float, ...]:
    return tuple(periodic_mean(mask.sum(axis=others)) for others in ((0, 1), (0, 2), (1, 2)))


def follow_droplets(results: Results) -> list[Track]:
    """A droplet is the one that it overlaps most in the file before. Of two that merge, the smaller ends."""
    level, tracks = interface_level(results), list[Track]()
    previous = np.zeros(results.case.domain.size[::-1], np.int32)  # the number of each site's track, from 1
    for step in results.field_steps:
        fields = results.fields(step)
        excess = np.tensordot(results.case.fluid.sides, densities(results.case, fields), 1) - level
        solid = fields["solid"] > 0
        labels = label_periodic((excess > 0) & ~solid)
        volumes, numbers = region_volumes(excess, solid, labels), np.zeros(labels.max() + 1, np.int32)
        shared = (labels > 0) & (previous > 0)
        pairs, overlaps = np.unique([labels[shared], previous[shared]], axis=1, return_counts=True)
        for label, number in pairs.T[np.argsort(-overlaps)]:
            if not numbers[label] and number not in numbers:
                numbers[label] = number
        for label in range(1, len(numbers)):
            if not numbers[label]:
                tracks.append(Track(periodic_centre(labels == label)))
                numbers[label] = len(tracks)
            tracks[numbers[label] - 1].volumes[step] = float(volumes[label])
        previous = numbers[labels]
    return tracks
