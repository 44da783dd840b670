"""Sums over the links that end in a solid. They take half the instructions of going link by link."""

from collections.abc import Mapping
from math import prod

from .lattice import Direction, Stencil, opposite
from .physics import EDGE, Equilibrium, Value, Vector


class BlockedLinks:
    def __init__(self, stencil: Stencil, blocked: Mapping[Direction, Value]) -> None:
        """`blocked` is 1 for those links, and 0 for the others."""
        halves = [e for e in stencil.links if e > opposite(e)]
        self.weights = {e: stencil.weights[e] / EDGE for e in halves}
        self.pairs = [{e: blocked[e] + sign * blocked[opposite(e)] for e in halves} for sign in (1, -1)]

    def sum(self, *axes: int) -> Value:
        """Σ w e_a e_b … / EDGE."""
        pairs = self.pairs[len(axes) % 2]
        return sum(weight * prod(e[a] for a in axes) * pairs[e] for e, weight in self.weights.items())

    def direction(self) -> Vector:
        return [self.sum(axis) for axis in range(3)]

    def carried(self, equilibrium: Equilibrium, *axes: int) -> Value:
        """Σ f_eq, or with an axis Σ f_eq e_a."""
        base, scale, drift = equilibrium
        moving: Value = 0
        for a in range(3):
            crossed = sum(2 * drift[b] * self.sum(a, b, *axes) for b in range(a))
            moving += drift[a] * (self.sum(a, *axes) + drift[a] * self.sum(a, a, *axes) + crossed)
        return base * self.sum(*axes) + scale * moving
