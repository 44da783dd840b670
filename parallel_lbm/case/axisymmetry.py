"""What an axisymmetric case may hold, and where its shapes lie."""

from collections.abc import Mapping

from .domain import Domain
from .fluid import Fluid
from .shapes import Region
from .values import refuse


def settle_axisymmetry(domain: Domain, fluid: Fluid, scheme: str, regions: Mapping[str, Region]) -> None:
    """Refuses what cannot be revolved, and puts the centres of round shapes in the lattice's plane."""
    if set(fluid.tau) != {1.0}:
        refuse("fluid.tau", "must be 1 in an axisymmetric case; other values need 3D")
    if fluid.forcing != "shift":
        refuse("fluid.forcing", 'must be "shift" in an axisymmetric case')
    if scheme == "distributions":
        refuse("run.scheme", 'an axisymmetric case runs only with "moments"; use "auto"')
    if any(x or z for x, _, z in fluid.gravity.values()):
        refuse("fluid.gravity", "must point along the axis in an axisymmetric case: [0, g, 0]")
    for key, region in regions.items():
        if (getattr(region, "velocity", None) or (0, 0, 0))[2]:
            refuse(
                f"{key}.velocity", "cannot turn about the axis in an axisymmetric case: [radial, axial, 0]"
            )
        if region.cylinder and region.cylinder.axis == "x":
            refuse(f"{key}.cylinder.axis", 'cannot cross the axis of an axisymmetric case; "y" runs along it')
        if shape := region.sphere or region.cylinder:
            x, y, _ = shape.center or (0.0, domain.size[1] / 2, 0)
            object.__setattr__(shape, "center", (x, y, 0.5))
