"""What becomes of the features' state when the fluid is replaced, by a script or by another run's."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .feature import Feature
from .sticking import Sticking


@contextmanager
def unnoticed(features: Sequence[Feature]) -> Iterator[None]:
    """For changing the densities, which a sticking wall must not take for a move of its contact line."""
    before = [(wall, wall._current_wetness()) for wall in features if isinstance(wall, Sticking)]
    yield
    for wall, wetness in before:
        wall.state.reshape(-1)[wall.wetness] += wall._current_wetness() - wetness


def inherit(feature: Feature, same_fills: bool) -> None:
    """Collective. Once another run's block and layers are loaded. Only the slopes of walls carry over."""
    if not isinstance(feature, Sticking):
        for layer in feature.layers():
            layer[:] = 0
        feature.restore(None)
        return
    feature.block.exchange_of(feature.state)()
    state = feature.state.reshape(-1)
    slopes, wetness = state[feature.slope], state[feature.wetness]
    stuck = wetness != 0  # a site that the other run did not follow starts at its contact angle
    state[:] = 0
    state[feature.slope] = np.where(stuck, slopes, feature.block.arrays.slopes[feature.sites])
    # The fills set the scale of the wetness.
    state[feature.wetness] = np.where(stuck & same_fills, wetness, feature._current_wetness())
    feature.restore(True)
