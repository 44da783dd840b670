"""Write the pack of spheres of the `pores` example: tools/run python tools/make_pores.py"""

from pathlib import Path

import numpy as np
import tifffile

SHAPE = (72, 48, 48)  # z, y, x
TOP, SOLID_SHARE = 54, 0.45

random = np.random.default_rng(2017)
z, y, x = np.indices(SHAPE, sparse=True)
solid = np.zeros(SHAPE, bool)
centres: list[np.ndarray] = []


def across(offset, period=SHAPE[1]):
    """The pack is periodic in x and y."""
    return (offset + period / 2) % period - period / 2


while solid[:TOP].mean() < SOLID_SHARE:
    centre, radius = random.random(3) * (TOP, *SHAPE[1:]), random.uniform(6.5, 9)
    # Spheres may overlap a little, like sintered grains.
    if all(
        np.hypot(centre[0] - other[0], np.hypot(*across(centre[1:] - other[1:]))) > 13 for other in centres
    ):
        centres.append(centre)
        solid |= (z - centre[0]) ** 2 + across(y - centre[1]) ** 2 + across(x - centre[2]) ** 2 < radius**2

path = Path(__file__).parents[1] / "parallel_lbm" / "examples" / "pores.tif"
tifffile.imwrite(path, 255 * solid.astype(np.uint8), photometric="minisblack", compression="zlib")
