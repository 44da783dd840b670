"""Drag on a sphere in creeping flow, over Stokes's 6π η a U."""

import numpy as np

TERMS = 60  # of Brenner's series: enough down to a gap of a hundredth of the radius


def drag_in_array(fraction: float) -> float:
    """In a simple cubic array that fills this fraction, up to 0.07. Hasimoto, J. Fluid Mech. 5, 317 (1959).

    U is the mean over the whole cell, and the force includes that of the mean pressure gradient.
    """
    return 1 / (1 - 1.7601 * fraction ** (1 / 3) + fraction - 1.5593 * fraction**2)


def drag_toward_wall(heights: np.ndarray) -> np.ndarray:
    """With its centre so many radii from a plane. Brenner, Chem. Eng. Sci. 16, 242 (1961)."""
    alpha, n = np.arccosh(heights), np.arange(1, TERMS + 1)[:, None]
    m = 2 * n + 1
    ratio = (2 * np.sinh(m * alpha) + m * np.sinh(2 * alpha)) / (
        4 * np.sinh(m * alpha / 2) ** 2 - m**2 * np.sinh(alpha) ** 2
    )
    return 4 / 3 * np.sinh(alpha) * (n * (n + 1) / ((m - 2) * (m + 2)) * (ratio - 1)).sum(axis=0)
