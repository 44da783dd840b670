"""What a reservoir must be, to stand for all the air beyond it."""

from collections.abc import Sequence

import numpy as np

from .domain import Domain
from .regions import Reservoir, Wall
from .sites import Sites
from .values import AXES, refuse

SMALLEST_RADIUS = 8
MOST_SAMPLES = 1024  # along each side of a face


def require_open_air(
    key: str, reservoir: Reservoir, domain: Domain, walls: Sequence[Wall], alone: bool
) -> None:
    key = f"{key}.at_infinity"
    if domain.body_dimensions < 3:
        refuse(key, "needs a 3D or an axisymmetric case: in fewer dimensions, vapour has no steady profile")
    if not alone:
        refuse(key, "must be the only reservoir, in a case without openings")
    if not (reservoir.sphere and reservoir.outside) or reservoir.within:
        refuse(key, "needs a reservoir outside a whole sphere: sphere = { radius = … } and outside = true")
    if reservoir.sphere.radius < SMALLEST_RADIUS:
        refuse(key, f"needs a sphere with a radius of at least {SMALLEST_RADIUS}")
    if domain.axisymmetric and reservoir.sphere.center and reservoir.sphere.center[0]:
        refuse(key, "needs a sphere whose centre is on the axis, at x = 0")
    centre = reservoir.sphere.center or [n / 2 for n in domain.size]
    for axis, place in _faces(domain.size, domain.axisymmetric):
        if reservoir.sphere.radius <= abs(place + (place > 0) - centre[axis]):
            continue
        indices = [np.arange(0, n, -(-n // MOST_SAMPLES)) for n in domain.size]
        indices[axis] = np.array([place])
        sites = Sites(tuple(indices), domain.size)
        if not np.any([region.contains(sites) for region in (reservoir, *walls)], axis=0).all():
            refuse(
                key,
                f"the sphere is cut by the domain's face at {AXES[axis]} = {place + (place > 0)}, where "
                "there is no wall; make it smaller, or the domain larger",
            )


def _faces(size: tuple[int, ...], axisymmetric: bool) -> list[tuple[int, int]]:
    """The axis and the index of each outermost layer of sites."""
    faces = [(axis, place) for axis in range(3) for place in (0, size[axis] - 1)]
    return faces[1:4] if axisymmetric else faces
