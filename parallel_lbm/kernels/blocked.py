"""Sums over the links that end in a solid. They take half the instructions of going link by link."""

from collections.abc import Mapping
from math import prod

from .lattice import Direction, Stencil, opposite
from .physics import EDGE, Equilibrium, Value, Vector, dot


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

    def squares(self, vector: Vector, *axes: int) -> Value:
        """Σ w (e·vector)² e_a … / EDGE."""
        rows = (
            sum((1 + (b < a)) * vector[b] * self.sum(a, b, *axes) for b in range(a + 1)) for a in range(3)
        )
        return dot(vector, list(rows))

    def carried(self, equilibrium: Equilibrium, *axes: int) -> Value:
        """Σ f_eq, or with an axis Σ f_eq e_a."""
        base, scale, drift = equilibrium
        linear = dot(drift, [self.sum(a, *axes) for a in range(3)])
        return base * self.sum(*axes) + scale * (linear + self.squares(drift, *axes))
