"""Rigid spheres that the lattice resolves. `Swarm` moves them, and `Coupling` ties them to the fluid."""

from .feature import Particles

__all__ = ["Particles"]
