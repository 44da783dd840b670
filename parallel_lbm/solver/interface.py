"""Where the interface is, and how large a droplet it encloses."""

import math


def level_between(lowest: float, highest: float) -> float:
    """The density on the interface of a single component. Infinite if it is uniform: then there is none."""
    return float(lowest + highest) / 2 if highest - lowest > 1e-9 * highest else math.inf


def equivalent_radius(volume: float, dimensions: int) -> float:
    """Of a sphere, or a circle, of this volume. NaN in 1D."""
    if dimensions == 3:
        return math.cbrt(3 * volume / (4 * math.pi))
    return math.sqrt(volume / math.pi) if dimensions == 2 else math.nan
