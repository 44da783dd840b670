"""The model's equation of state."""

from collections.abc import Sequence

import numpy as np

from .fluid import Fluid


def bulk_pressure(fluid: Fluid, density: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """p = (Σ ρ_c + ½ Σ g_cd ψ_c ψ_d) / 3, of densities [component, ...]. Walls hold no mass, and get 0."""
    psi = [-np.expm1(-rho) for rho in density]
    pairs = (g * psi[c] * psi[d] for c, row in enumerate(fluid.coupling) for d, g in enumerate(row) if g)
    return np.asarray(sum(density) + sum(pairs) / 2) / 3
