"""Warnings about cases that will run, but not do what their author expects."""

from dataclasses import dataclass

import numpy as np

from ..case import Case
from ..case.fluid import Fluid
from ..parallel.team import Team

SMALLEST_DROPLET = 10
COLUMN = 128  # sites in the trial: as many as in the paper's film
BULK = 8  # sites from the interface to where its phases are uniform
ROUNDS, STEPS = 10, 500
SHARP = 0.05  # an interface that holds changes by more than this share of its jump from one site to the next


@dataclass(frozen=True)
class Trial:
    """How two phases of a fluid fare side by side."""

    droplet: np.ndarray
    surroundings: np.ndarray
    holds: bool  # the interface stays sharp, and everything finite


def _phases(case: Case) -> tuple[np.ndarray, np.ndarray] | None:
    """The droplet's initial densities and those around it, if the case has both."""
    fluid = case.fluid
    tables = [fluid.density, *(fluid.density | fill.density for fill in case.fill)]
    states = sorted(
        ([table[name] for name in fluid.components] for table in tables), key=lambda s: np.dot(fluid.sides, s)
    )
    low, high = (np.dot(fluid.sides, state) for state in (states[0], states[-1]))
    distinct = low < 0 < high if len(fluid.components) > 1 else low < high
    return (np.array(states[-1]), np.array(states[0])) if distinct and np.any(fluid.coupling) else None


def flat_interface(fluid: Fluid, density: np.ndarray, steps: int) -> np.ndarray:
    """The densities [component, x] of a closed column without gravity, after so many steps.

    Along one axis D3Q19 is D1Q3, which NumPy steps in less time than the kernels take to load.
    """
    e, w = np.array([-1, 0, 1]).reshape(3, 1, 1), np.array([1, 4, 1]).reshape(3, 1, 1) / 6
    rate, coupling = 1 / np.array(fluid.tau)[:, None], np.array(fluid.coupling) / 6
    sites = np.arange(density.shape[1])
    left, right = np.maximum(sites - 1, 0), np.minimum(sites + 1, sites[-1])
    f = w * density
    for _ in range(steps):
        density, momentum = f.sum(axis=0) + 1e-300, f[2] - f[0]
        psi = -np.expm1(-density)
        force = psi * (coupling @ (psi.take(left, axis=1) - psi.take(right, axis=1)))
        if fluid.forcing == "guo":
            u = (momentum + force / 2).sum(axis=0) / density.sum(axis=0)
        else:
            u = rate.T @ momentum / (rate.T @ density) + force / (rate * density)
        f += rate * (w * density * (1 + u * (3 * e + (4.5 * e * e - 1.5) * u)) - f)
        if fluid.forcing == "guo":
            f += (1 - rate / 2) * w * (3 * (e - u) + 9 * e * e * u) * force
        f[0], f[2] = np.hstack([f[0, :, 1:], f[2, :, -1:]]), np.hstack([f[0, :, :1], f[2, :, :-1]])
    return f.sum(axis=0)


def try_fluid(case: Case) -> Trial | None:
    """None where the case has no interface."""
    if (phases := _phases(case)) is None:
        return None
    density = np.repeat(np.transpose(phases), COLUMN // 2, axis=1)
    mass = density.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        for _ in range(ROUNDS):
            density = flat_interface(case.fluid, density, STEPS)
            jumps = np.abs(np.diff(case.fluid.sides @ density))
            interface = int(np.argmax(jumps))
            # Diffusion would take long to carry the interface's equilibrium to the ends, so copy it there.
            density = density[:, np.arange(COLUMN).clip(interface - BULK, interface + 1 + BULK)]
            density *= mass / (density.sum(axis=1, keepdims=True) + 1e-300)
    holds = jumps[interface] >= SHARP * np.dot(case.fluid.sides, phases[0] - phases[1])
    return Trial(density[:, 0], density[:, -1], holds)


def warnings_about(case: Case, trial: Trial | None) -> list[str]:
    if trial is None:
        return []
    fluid, found = case.fluid, []
    lowest = np.minimum(trial.droplet, trial.surroundings)
    if not np.isfinite(lowest).all():
        found.append(
            "a 1D trial of this fluid is unstable; weaken fluid.coupling, or bring fluid.tau nearer to 1"
        )
    elif not trial.holds:
        found.append(
            "the phases of this fluid mix in a 1D trial, so no droplet or film will last; strengthen "
            "fluid.coupling (3.6 suits only shift forcing near tau = 1)"
        )
    elif lowest.min() < 0:
        found.append(
            f"{fluid.components[lowest.argmin()]} settles at a negative density ({lowest.min():.2g}) "
            "in a 1D trial of this fluid; weaken fluid.coupling, or raise fluid.tau"
        )
    for n, fill in enumerate(case.fill):
        round_shape = fill.sphere or fill.cylinder
        if round_shape and not fill.outside and round_shape.radius < SMALLEST_DROPLET:
            found.append(
                f"fill.{n}: a droplet of radius {round_shape.radius:g} is too small to be sure to survive; "
                f"below about {SMALLEST_DROPLET} sites, droplets dissolve on their own"
            )
    return found


def foreseen_warnings(case: Case, team: Team) -> list[str]:
    """Collective."""
    return team.by_leader(lambda: warnings_about(case, try_fluid(case)))
