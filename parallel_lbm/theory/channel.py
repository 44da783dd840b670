"""Flow between two walls under gravity."""

import numpy as np


def poiseuille_profile(gravity: float, tau: float, width: float, distance: np.ndarray) -> np.ndarray:
    """u = a y (L − y) / (2ν), with ν = (τ − ½) / 3 and y measured from a wall's face."""
    return gravity * distance * (width - distance) / (2 * (tau - 0.5) / 3)
