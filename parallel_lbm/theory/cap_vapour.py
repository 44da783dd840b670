"""The exact vapour around a spherical cap in open air (Lebedev's solution, as Deegan and Popov use it).

Lengths are in contact radii and θ is in radians. α and β are toroidal coordinates about the contact line:
α is 0 on the axis, and β is 0 on the dry wall and π − θ on the cap.
"""

import numpy as np

DECAYS = 25  # each integrand falls as exp(−(π − θ) τ), and is followed for so many factors of e
NODES = 200


def _nodes(stop: float) -> tuple[np.ndarray, np.ndarray]:
    """For an integral from 0."""
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    return (nodes + 1) * stop / 2, weights * stop / 2


def _conical(tau: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """[α, τ]: P of degree −½ + iτ at cosh α, by Mehler's integral, with t = α sin φ to remove its pole."""
    phi, weights = _nodes(np.pi / 2)
    rows = []
    for a in np.maximum(alpha, 1e-9):
        t = a * np.sin(phi)
        root = np.sqrt(np.sinh((a + t) / 2) * np.sinh((a - t) / 2))
        rows.append(np.cos(np.outer(tau, t)) @ (weights * a * np.cos(phi) / root) / np.pi)
    return np.array(rows)


def _cosh_ratio(above: float | np.ndarray, below: float, tau: np.ndarray) -> np.ndarray:
    """cosh(above τ) / cosh(below τ), without overflow."""
    return np.exp((above - below) * tau) * (1 + np.exp(-2 * above * tau)) / (1 + np.exp(-2 * below * tau))


def _toroidal(r: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.log(np.hypot(r + 1, z) / np.hypot(r - 1, z)), np.arctan2(2 * z, r**2 + z**2 - 1)


def vapour_share(angle: float, r: np.ndarray, z: np.ndarray) -> np.ndarray:
    """1 on the cap and 0 far away, at points in the air that are r from the axis and z above the wall."""
    (alpha, beta), (tau, weights) = _toroidal(r, z), _nodes(DECAYS / (np.pi - angle))
    terms = _cosh_ratio(angle, np.pi, tau) * _cosh_ratio(beta[:, None], np.pi - angle, tau)
    return np.sqrt(2 * (np.cosh(alpha) - np.cos(beta))) * ((terms * _conical(tau, alpha)) @ weights)


def surface_flux(angle: float, polar: np.ndarray) -> np.ndarray:
    """J a / (D Δc), at polar angles from 0 at the top to θ at the contact line."""
    alpha, _ = _toroidal(np.sin(polar) / np.sin(angle), (np.cos(polar) - np.cos(angle)) / np.sin(angle))
    tau, weights = _nodes(DECAYS / (np.pi - angle))
    terms = _cosh_ratio(angle, np.pi, tau) * np.tanh((np.pi - angle) * tau) * tau
    integral = _conical(tau, alpha) @ (terms * weights)
    return np.sin(angle) / 2 + np.sqrt(2) * (np.cosh(alpha) + np.cos(angle)) ** 1.5 * integral
