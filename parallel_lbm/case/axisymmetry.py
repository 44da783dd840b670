"""What an axisymmetric case may hold, and where its shapes lie."""

from typing import TYPE_CHECKING

from .values import refuse

if TYPE_CHECKING:
    from .schema import Case


def settle_axisymmetry(case: "Case") -> None:
    """Refuses what cannot be revolved, and puts the centres of round shapes in the lattice's plane."""
    fluid = case.fluid
    if set(fluid.tau) != {1.0}:
        refuse("fluid.tau", "must be 1 in an axisymmetric case; other values need 3D")
    if fluid.forcing != "shift":
        refuse("fluid.forcing", 'must be "shift" in an axisymmetric case')
    if case.run.scheme == "distributions":
        refuse("run.scheme", 'an axisymmetric case runs only with "moments"; use "auto"')
    if any(x or z for x, _, z in fluid.gravity.values()):
        refuse("fluid.gravity", "must point along the axis in an axisymmetric case: [0, g, 0]")
    for n, fill in enumerate(case.fill):
        if fill.velocity and fill.velocity[2]:
            refuse(
                f"fill.{n}.velocity", "cannot turn about the axis in an axisymmetric case: [radial, axial, 0]"
            )
    for key, region in case.regions():
        if region.cylinder and region.cylinder.axis == "x":
            refuse(f"{key}.cylinder.axis", 'cannot cross the axis of an axisymmetric case; "y" runs along it')
        if shape := region.sphere or region.cylinder:
            x, y, _ = shape.center or (0.0, case.domain.size[1] / 2, 0)
            object.__setattr__(shape, "center", (x, y, 0.5))
