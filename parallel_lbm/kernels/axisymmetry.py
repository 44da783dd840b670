"""What turns a planar step into that of a body of revolution: x is the radius r, and y runs along the axis.

The terms stand for the links that D3Q19 has out of the plane, down to the truncation errors that set the
surface tension and the vapour's density. `curvature` is 1 / r. Beyond a mirror it is minus that of the image.
Mass moves only along links, in proportion to their radius, so Σ 2π r ρ is kept to rounding.
"""

from collections.abc import Mapping

from .lattice import Direction
from .physics import EDGE, Equilibrium, Value, Vector

AZIMUTHAL = (
    1 / 4,
    1 / 2,
    0,
)  # the share that D3Q19 sends out of the plane: at rest, on an axis, on a diagonal


def link_gradient(planar: Vector, own: Value, seen: Mapping[Direction, Value], curvature: Value) -> Vector:
    """Adds ∇(∂_r ψ / r) / (18 EDGE), since links out of the plane end at the radius r + 1 / (2r)."""
    outer, inner = seen[1, 0, 0], seen[-1, 0, 0]
    radial = 2 * (outer + inner - 2 * own) - curvature * (outer - inner)
    axial = 0.5 * (seen[1, 1, 0] - seen[-1, 1, 0] - seen[1, -1, 0] + seen[-1, -1, 0])
    return [planar[0] + curvature * radial, planar[1] + curvature * axial, 0]


def spreading(equilibrium: Equilibrium, density_difference: Value, curvature: Value) -> Value:
    """s / 6, with s = (∂_r ρ / 12 − ρ u_r) / r. A site passes this much mass along each axial link."""
    flux = equilibrium.scale * equilibrium.drift[0]
    return curvature * (density_difference * (1 / 144) - flux * (1 / (18 * EDGE)))


def arriving(e: Direction, f: Value, spreading: Value, curvature: Value) -> Vector:
    """A distribution's mass and radial momentum at its target, and what e_y × mass lacks of the axial one."""
    length = sum(map(abs, e))
    mass = f * (1 - e[0] / 2 * curvature)
    radial = f * (e[0] * (1 - (1 / 6) * curvature**2) + (AZIMUTHAL[length] - e[0] ** 2) / 2 * curvature)
    if length != 1:
        return [mass, radial, 0]
    return [mass + spreading * (1 - e[0] / 2 * curvature), radial, -e[1] * spreading]


def leaving(equilibrium: Equilibrium, spreading: Value, curvature: Value) -> Vector:
    """The other half of those corrections, from the moments of what a site sends."""
    inflow = equilibrium.scale * equilibrium.drift[0] * (-1 / (6 * EDGE)) * curvature  # −ρ u_r / (2r)
    u_r, u_y = (drift * (2 / 3) for drift in equilibrium.drift[:2])
    return [inflow - 4 * spreading, inflow * (u_r + (1 / 3) * curvature), inflow * u_y]
