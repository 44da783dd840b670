"""From a sphere's contact angle to its affinity s: links see the droplet's ψ times 1 + s, others 1 − s."""

from math import cos, radians

COSINE_OVER_AFFINITY = 1.66  # of discs in 2D, at g = 3.6 and τ = 1, from tools/calibrate_wetting.py
STEP = 2.0**-12  # s is a multiple of this, so that adding and taking away links leaves no rounding behind


def affinity_for(angle: float) -> float:
    return round(cos(radians(angle)) / COSINE_OVER_AFFINITY / STEP) * STEP
