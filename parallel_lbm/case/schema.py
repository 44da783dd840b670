"""The tables of a case file, and the rules that need no look at the lattice."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import BeforeValidator, Field, model_validator

from .fluid import Fluid, by_component, component_named
from .shapes import Region
from .values import (
    AXES,
    AnyCase,
    Axis,
    Count,
    Directory,
    NonNegative,
    Positive,
    PositiveCount,
    Table,
    refuse,
)

Densities = Annotated[dict[str, NonNegative], Field(min_length=1)]
REGION_TABLES = ("fill", "wall", "evaporation")


class Domain(Table):
    size: tuple[PositiveCount, PositiveCount, PositiveCount]
    symmetry: tuple[Axis, ...] = ()

    @model_validator(mode="after")
    def _halves(self) -> Self:
        if max(self.size) > 10**8:
            refuse(
                "size", f"{max(self.size)} sites along one axis is beyond any node's memory; use at most 1e8"
            )
        for axis in self.mirrors:
            if self.size[axis] % 2:
                refuse("symmetry", f"needs an even size along {AXES[axis]}, not {self.size[axis]}")
        return self

    @property
    def mirrors(self) -> tuple[int, ...]:
        return tuple(axis for axis in range(3) if AXES[axis] in self.symmetry)

    @property
    def reflections(self) -> list[tuple[int, ...]]:
        """For each copy of the computed part, the axes along which it is mirrored. The first is the part."""
        return [axes for count in range(4) for axes in combinations(self.mirrors, count)]

    @property
    def dimensions(self) -> int:
        return sum(n > 1 for n in self.size)


class Fill(Region):
    density: Densities


class Wall(Region):
    contact_angle: Annotated[float, Field(strict=True, gt=0, lt=180)] = 90.0


def _balance(value: Any) -> Any:
    if value is not False and not isinstance(value, str | None):
        raise ValueError(f"must be a component's name in quotes, or false, not {value!r}")
    return value


class Reservoir(Region):
    density: Densities
    balance: Annotated[str | Literal[False] | None, BeforeValidator(_balance)] = None


class Run(Table):
    equilibrate: Count = 0
    steps: Count
    stop_radius: Positive | None = None
    scheme: Annotated[Literal["auto", "moments", "distributions"], AnyCase] = "auto"
    max_minutes: Positive | None = None
    start_from: Directory | None = None


class Output(Table):
    directory: Directory = Field(Path("output/case"), validate_default=True)
    series_every: PositiveCount = 500
    fields_every: PositiveCount | None = None
    checkpoint_minutes: Positive = 10.0


class Case(Table):
    """Everything about a run, with defaults filled in. `load_case` makes one."""

    domain: Domain
    fluid: Fluid
    fill: tuple[Fill, ...] = ()
    wall: tuple[Wall, ...] = ()
    evaporation: tuple[Reservoir, ...] = ()
    run: Run
    output: Output = Field(default_factory=lambda: Output.model_validate({}))

    @classmethod
    def complete(cls, table: dict[str, Any]) -> dict[str, Any]:
        for name in REGION_TABLES:
            if isinstance(table.get(name), dict):
                refuse(name, f"write [[{name}]], with double brackets, since there may be several")
        return {"domain": {}, "fluid": {}, "run": {}} | table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, region in self.regions():
            if isinstance(region, Fill | Reservoir):
                self._resolve_components(key, region)
        if self.run.scheme == "moments" and not self._moments_suffice():
            refuse("run.scheme", '"moments" needs tau = 1 and forcing = "shift"; use "auto"')
        if self.run.stop_radius and self.domain.dimensions < 2:
            refuse("run.stop_radius", "a 1D case has no radius; remove the key")
        for axis in self.domain.mirrors:
            if any(gravity[axis] for gravity in self.fluid.gravity.values()):
                refuse(
                    "domain.symmetry", f"fluid.gravity breaks the symmetry along {AXES[axis]}; drop that axis"
                )
        return self

    def _resolve_components(self, key: str, region: Fill | Reservoir) -> None:
        # Only the whole case knows the components, so its frozen regions are completed here.
        names = self.fluid.components
        object.__setattr__(region, "density", by_component(region.density, names, f"{key}.density"))
        if isinstance(region, Fill) or region.balance is False:
            return
        unlisted = [name for name in names if name not in region.density]
        if region.balance is None:
            if len(unlisted) > 1:
                refuse(f"{key}.balance", f"is required: name one of {', '.join(unlisted)}, or write false")
            balance: str | bool = unlisted[0] if unlisted else False
        elif (balance := component_named(region.balance, names, f"{key}.balance")) not in unlisted:
            refuse(
                f"{key}.balance",
                f"{balance!r} has a given density here; name an unlisted one, or write false",
            )
        object.__setattr__(region, "balance", balance)

    def _moments_suffice(self) -> bool:
        return set(self.fluid.tau) == {1.0} and self.fluid.forcing == "shift"

    @property
    def scheme(self) -> str:
        if self.run.scheme != "auto":
            return self.run.scheme
        return "moments" if self._moments_suffice() else "distributions"

    def regions(self) -> Iterator[tuple[str, Region]]:
        """Every fill, wall and reservoir, with its dotted key."""
        for name in REGION_TABLES:
            yield from ((f"{name}.{n}", region) for n, region in enumerate(getattr(self, name)))

    def to_table(self) -> dict[str, Any]:
        table = self.model_dump(mode="json", exclude_none=True)
        return {key: value for key, value in table.items() if value != []}

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_table())
