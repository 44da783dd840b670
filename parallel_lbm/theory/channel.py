"""Flow between two walls under gravity."""

import numpy as np


def poiseuille_profile(gravity: float, tau: float, width: float, distance: np.ndarray) -> np.ndarray:
    """u = a y (L − y) / (2ν), with ν = (τ − ½) / 3 and y measured from a wall's face."""
    return gravity * distance * (width - distance) / (2 * (tau - 0.5) / 3)


def couette_profile(speed: float, viscosity: np.ndarray) -> np.ndarray:
    """At the sites between a wall at rest and a moving one, with these dynamic viscosities: u ∝ ∫ dy / μ."""
    fluidity = 1 / viscosity
    return speed * (np.cumsum(fluidity) - fluidity / 2) / fluidity.sum()


def advected_profile(speed: float, diffusivity: float, length: float, distance: np.ndarray) -> np.ndarray:
    """The steady solution of u c′ = D c″ that is 0 at the inlet and 1 at the outlet."""
    return np.expm1(speed * distance / diffusivity) / np.expm1(speed * length / diffusivity)
