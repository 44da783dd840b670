"""Random numbers that depend on the site alone, and so not on which rank asks, or in what order."""

import numpy as np

from .sites import Sites


def _scrambled(counter: np.ndarray) -> np.ndarray:
    """One round of SplitMix64. Its products wrap round on purpose."""
    bits = counter + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return bits ^ bits >> np.uint64(31)


def uniform_noise(sites: Sites, *stream: int) -> np.ndarray:
    """[z, y, x], from −1 to 1. Streams that differ in any number are independent."""
    bits = np.zeros(1, np.uint64)
    for counter in (*stream, *np.ix_(*sites.indices[::-1])):
        bits = _scrambled(bits ^ np.asarray(counter, np.uint64))
    return (bits >> np.uint64(11)) * 2.0**-52 - 1
