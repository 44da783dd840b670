"""From a wall's contact angle to the slope that `physics.wetting_gradient` takes.

For a sharp interface the slope would be cot θ. An interface five sites wide, stirred by its spurious
currents, answers differently, so the slopes are calibrated: each was imposed on a flat wall at
g = 3.6 and τ = 1, and the angle is that at which a droplet settled. The `wetting` study checks the
result at other angles, sizes and couplings.
"""

import numpy as np

# Slope: angle. Measured with droplets as large as a circle of radius 28 and a sphere of radius 25
# (32 beyond 130°, where the angle depends most on the size).
STRAIGHT_CONTACT_LINE = {1.6: 15.8, 1.45: 23.9, 1.3: 32.0, 1.0: 46.4, 0.5: 68.9, 0.0: 90.0}
STRAIGHT_CONTACT_LINE |= {-0.5: 108.2, -1.0: 127.0, -1.4: 141.7, -1.6: 148.9, -1.8: 156.4, -1.95: 162.7}
ROUND_CONTACT_LINE = {1.65: 24.3, 1.45: 32.6, 1.0: 50.1, 0.5: 69.2, 0.0: 90.0}
ROUND_CONTACT_LINE |= {-0.5: 109.0, -1.0: 128.7, -1.3: 139.5, -1.5: 146.9, -1.7: 155.1}

THIN = 16  # no droplet fits across a domain thinner than this, so its contact lines are straight


def wall_slope(angles: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    """Exactly 0 at 90°. Beyond the calibration, its first and last segments go on."""
    table = STRAIGHT_CONTACT_LINE if min(size) < THIN else ROUND_CONTACT_LINE
    slopes, known = np.array(list(table)), np.array(list(table.values()))
    left = np.clip(np.searchsorted(known, angles, side="right") - 1, 0, len(known) - 2)
    return slopes[left] + (angles - known[left]) * (np.diff(slopes) / np.diff(known))[left]
