"""The [[opening]] tables: boxes on the domain's faces, through which fluid enters and leaves."""

from math import ceil
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from .domain import Domain
from .shapes import Region
from .values import AXES, NonNegative, Velocity, refuse

if TYPE_CHECKING:
    from .schema import Case


class Face(NamedTuple):
    axis: int
    inward: int  # +1 on the low face, −1 on the high one


class Opening(Region):
    density: Annotated[dict[str, NonNegative], Field(min_length=1)] | None = None
    humidity: NonNegative | None = None
    velocity: Velocity | None = None

    @model_validator(mode="after")
    def _plain_box(self) -> Self:
        if self.box is None or self.outside or self.within:
            refuse("box", "an opening is a plain box on a face of the domain, such as { x = [0, 1] }")
        if (self.density is None) == (self.humidity is None):
            refuse("density", "give either density or humidity")
        return self

    def spans(self, domain: Domain) -> list[range]:
        """Its sites, along x, y and z."""
        limits = (getattr(self.box, name) or (0, n) for name, n in zip(AXES, domain.size, strict=True))
        return [
            range(*(ceil(min(max(limit, 0), n) - 0.5) for limit in pair))
            for pair, n in zip(limits, domain.size, strict=True)
        ]

    def faces(self, domain: Domain) -> list[Face]:
        """Of those that it lies on, the ones across which it is thinnest. A sound opening has one."""
        spans = self.spans(domain)
        found = [
            Face(axis, 1 if span.start == 0 else -1)
            for axis, (span, n) in enumerate(zip(spans, domain.size, strict=True))
            if span and (span.start == 0) != (span.stop == n)
        ]
        found = [face for face in found if not (domain.axisymmetric and face == (0, 1))]  # the axis
        thinnest = min((len(spans[face.axis]) for face in found), default=0)
        return [face for face in found if len(spans[face.axis]) == thinnest]


def require_sound_openings(case: "Case") -> None:
    domain = case.domain
    for n, opening in enumerate(case.opening):
        if len(opening.faces(domain)) != 1:
            refuse(
                f"opening.{n}.box",
                "must be a thin layer on one face of the domain, such as { x = [0, 1] } or "
                f"{{ x = [{domain.size[0] - 1}, {domain.size[0]}] }}",
            )
        if not any(case.held_in(opening)):
            refuse(
                f"opening.{n}.density", "cannot be a vacuum; to take all of a component away, use a reservoir"
            )
        if domain.axisymmetric and opening.velocity and opening.velocity[2]:
            refuse(
                f"opening.{n}.velocity",
                "cannot turn about the axis in an axisymmetric case: [radial, axial, 0]",
            )
    for axis in domain.mirrors:
        if _seen_in_mirror(case, None) != _seen_in_mirror(case, axis):
            refuse("domain.symmetry", f"the openings are not symmetric along {AXES[axis]}; drop that axis")


def _seen_in_mirror(case: "Case", axis: int | None) -> set[tuple[object, ...]]:
    def image(opening: Opening) -> tuple[object, ...]:
        spans = zip(opening.spans(case.domain), case.domain.size, strict=True)
        return (
            tuple(range(n - s.stop, n - s.start) if a == axis else s for a, (s, n) in enumerate(spans)),
            tuple(-u if a == axis else u for a, u in enumerate(opening.velocity or ())),
            tuple(case.held_in(opening)),
        )

    return set(map(image, case.opening))
