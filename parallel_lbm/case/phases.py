"""The liquid and the air of a case, as it starts."""

import numpy as np

from .schema import Case


def initial_phases(case: Case) -> tuple[np.ndarray, np.ndarray] | None:
    """The droplet's initial densities and those around it, if the case has both."""
    fluid = case.fluid
    tables = [fluid.density, *(fluid.density | fill.density for fill in case.fill)]
    states = sorted(
        ([table[name] for name in fluid.components] for table in tables), key=lambda s: np.dot(fluid.sides, s)
    )
    low, high = (np.dot(fluid.sides, state) for state in (states[0], states[-1]))
    distinct = low < 0 < high if len(fluid.components) > 1 else low < high
    return (np.array(states[-1]), np.array(states[0])) if distinct and np.any(fluid.coupling) else None


def interface_level(case: Case) -> float:
    """A site is liquid where Σ side × density is above this. Infinite if the fluid has one phase."""
    if len(case.fluid.components) > 1:
        return 0.0 if np.any(case.fluid.coupling) else np.inf
    phases = initial_phases(case)
    return float(np.mean(phases)) if phases else np.inf


def is_liquid(case: Case, density: np.ndarray, level: float) -> np.ndarray:
    """Of densities [component, ...]."""
    return np.einsum("c,c...->...", np.array(case.fluid.sides, float), density) > level
