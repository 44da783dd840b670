"""Popov's law for a droplet on a wall (Phys. Rev. E 71, 036313), with a factor for a finite reservoir."""

import numpy as np
from scipy.integrate import quad


def popov_factor(angle: float) -> float:
    """f(θ) in dM/dt = −π a Q f(θ), for θ in radians."""

    def integrand(s: float) -> float:
        # (1 + cosh 2θs) / sinh 2πs, with the exponentials divided out so that none overflows
        decay = np.exp((angle - np.pi) * 2 * s) * (1 + np.exp(-2 * angle * s)) ** 2
        return decay / -np.expm1(-4 * np.pi * s) * np.tanh((np.pi - angle) * s)

    return np.sin(angle) / (1 + np.cos(angle)) + 4 * quad(integrand, 0, np.inf)[0]


def sessile_conductance(contact_radius: float, angle: float, reservoir_radius: float) -> float:
    """−(dM/dt) / Q under a hemispherical reservoir."""
    capacity = contact_radius * popov_factor(angle) / 2
    return 2 * np.pi * capacity / (1 - capacity / reservoir_radius)
