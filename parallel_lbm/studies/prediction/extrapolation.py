"""From lives at several resolutions to that of a sharp interface, with its error."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from .life import Life

# The lattice's vapour is a twentieth as dense as its liquid, and no resolution cures that. This covers what
# the `lifetime` study finds, at a humidity of 0.4; the study fails if a printed error is too small.
MODEL_BIAS = 0.02


@dataclass(frozen=True)
class Prediction:
    lives: Mapping[float, Life]  # by resolution, in any unit; at least two
    bias: float = MODEL_BIAS

    @cached_property
    def life(self) -> Life:
        return self._extrapolated(*sorted(self.lives)[-2:])

    @property
    def lifetime(self) -> float:
        return self.life.lifetime

    @property
    def errors(self) -> dict[str, float]:
        """As shares of the lifetime, by cause."""
        return {
            "the extrapolation": self._second_order(),
            "the end of the life": self.life.ending.extend(self.life.time)[1] / self.lifetime,
            "the model's dense vapour": self.bias,
        }

    @property
    def error(self) -> float:
        """As a share of the lifetime. The causes are systematic, so they add."""
        return sum(self.errors.values())

    def _extrapolated(self, coarse: float, fine: float) -> Life:
        """Along a straight line in 1 / resolution."""
        weight, a, b = coarse / (fine - coarse), self.lives[coarse], self.lives[fine]
        return Life(
            b.ending,
            b.volume + weight * (b.volume - a.volume),
            b.time + weight * (b.time - a.time),
            b.contact_radius + weight * (b.contact_radius - a.contact_radius),
            b.angle + weight * (b.angle - a.angle),
        )

    def _second_order(self) -> float:
        """The term in 1 / resolution² that the line leaves out.

        Three resolutions measure it, but may agree by chance. So it is at least what the first-order terms
        suggest, which is their product.
        """
        *coarser, coarse, fine = sorted(self.lives)
        first, second = (self.lives[n].lifetime / self.lifetime - 1 for n in (coarse, fine))
        if not coarser:
            return abs(first * second)
        disagreement = self._extrapolated(coarser[-1], coarse).lifetime / self.lifetime - 1
        return max(abs(first * second), abs(disagreement) * coarser[-1] / (fine - coarser[-1]))
