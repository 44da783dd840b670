"""A fluid in one dimension, stepped without the kernels."""

import numpy as np

from .fluid import Fluid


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
