"""From a sphere's contact angle to its affinity s."""

import numpy as np

from ...case import Case

STEP = 2.0**-12  # s is a multiple of this, so that adding and taking away links leaves no rounding behind


def affinity_for(angle: float, case: Case) -> float:
    return round(np.cos(np.radians(angle)) / 1.7 / STEP) * STEP
