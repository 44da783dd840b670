"""Rigid spheres that the lattice resolves."""
