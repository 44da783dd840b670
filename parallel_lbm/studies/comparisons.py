"""Sets a run beside the theory that covers it. Theory gets the case and step 0, never the curve."""

from dataclasses import dataclass
from math import prod

import numpy as np

from ..case import Case
from ..case.geometry import contact_angles, sites_of
from ..storage.results import Results
from ..theory.diffusion import column_profiles, reservoir_position
from ..theory.droplet import SMALLEST_RADIUS, PaperDroplet
from ..theory.film import Phases, film_retreat
from ..theory.isobaric_droplet import IsobaricDroplet
from ..theory.mixture import Mixture
from .figures import Curve
from .sampling import cut, droplet_and_other, focus


class NotCovered(Exception):
    """No theory applies, for the reason given."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise NotCovered(reason)


def mixture_of(case: Case) -> Mixture:
    fluid = case.fluid
    require(len(fluid.components) == 2, "the theory is for two components")
    require(fluid.forcing == "shift", "the theory is for shift forcing")
    require(not np.any(list(fluid.gravity.values())), "the theory has no gravity")
    require(not np.diagonal(fluid.coupling).any(), "the theory has no coupling of a component with itself")
    require(len(set(fluid.tau)) == 1, "the theory needs one tau for both components")
    require(len(case.evaporation) == 1, "the theory needs exactly one reservoir")
    [reservoir] = case.evaporation
    require(
        reservoir.balance and tuple(reservoir.density) == fluid.droplet,
        f"the theory needs a reservoir that holds {fluid.droplet[0]} and is balanced by the other component",
    )
    return Mixture(fluid.coupling[0][1], fluid.tau[0])


def held_density(case: Case) -> float:
    return case.evaporation[0].density[case.fluid.droplet[0]]


def require_known_interface(case: Case) -> None:
    require(
        mixture_of(case) == Mixture(),
        "the interface's width and tension are known only for coupling 3.6 and tau 1",
    )
    require(
        case.run.equilibrate or case.run.start_from,
        "the theory starts from equilibrium, but run.equilibrate is 0",
    )


@dataclass(frozen=True)
class Column:
    """The fluid between a flat reservoir and a flat wall, in order from the reservoir."""

    results: Results
    axis: int
    sites: np.ndarray

    @classmethod
    def of(cls, results: Results) -> "Column":
        case, size = results.case, results.case.domain.size
        require(
            all(region.box for _, region in case.regions()), "the case is no film, column or free droplet"
        )
        limited = {
            axis
            for _, region in case.regions()
            for box in (region.box, region.within)
            for axis, (_, limits) in enumerate(box or ())
            if limits and (limits[0] > 0.5 or limits[1] <= size[axis] - 0.5)
        }
        require(len(limited) == 1, "a film or a column varies along exactly one axis")
        [axis] = limited
        line = sites_of(case, [range(n if a == axis else 1) for a, n in enumerate(size)])
        solid = contact_angles(case, line).ravel() > 0
        held = case.evaporation[0].contains(line).ravel() & ~solid
        free = ~solid & ~held
        starts = [(int(x), way) for way in (1, -1) for x in np.flatnonzero(free & np.roll(held, way))]
        require(len(starts) == 1, "the theory needs fluid on just one side of the reservoir, up to a wall")
        [(first, way)] = starts
        sites = (first + way * np.arange(size[axis])) % size[axis]
        return cls(results, axis, sites[: np.argmin(free[sites])])

    @property
    def distance(self) -> np.ndarray:
        """From the centre of the nearest reservoir site."""
        return np.arange(len(self.sites)) + 1.0

    def profile(self, step: int) -> tuple[np.ndarray, np.ndarray]:
        own, other = droplet_and_other(self.results.case, cut(self.results, step, [self.axis], (0, 0, 0)))
        return own[self.sites], other[self.sites]

    def gap(self, step: int) -> float:
        """From the reservoir to the interface, where the two densities are equal."""
        own, other = self.profile(step)
        liquid = own > other
        require(
            liquid[-1] and np.count_nonzero(np.diff(liquid)) == 1, "the theory needs one film, on the wall"
        )
        first = int(np.argmax(liquid))
        return float(np.interp(0, (own - other)[first - 1 : first + 1], self.distance[first - 1 : first + 1]))


class DiffusionComparison:
    def __init__(self, column: Column, mixture: Mixture, steps: list[int]) -> None:
        own, other = column.profile(0)
        require(np.ptp(own) + np.ptp(other) < 1e-9, "the theory of a column starts from uniform densities")
        require(steps, "there are no fields after step 0 yet")
        self.held, total = held_density(column.results.case), own[0] + other[0]
        between = np.linspace(own[0], self.held)
        require(
            mixture.isobaric_diffusivity(between, total - between).min() > 0,
            "these densities separate into phases",
        )
        depth = column.distance - reservoir_position(0, mixture.tau)
        ends = (own[0], other[0]), (self.held, total - self.held)
        self.column, self.steps = column, steps
        self.measured = np.array([column.profile(step)[0] for step in steps])
        self.expected = column_profiles(mixture, *ends, depth[-1] + 0.5, depth, np.array(steps))[:, 0]

    @property
    def largest_error(self) -> float:
        return float(np.abs(self.measured - self.expected).max())

    def curves(self) -> list[Curve]:
        x = self.column.sites + 0.5
        measured = [
            Curve(f"step {t}", x, y, "symbols", n)
            for n, (t, y) in enumerate(zip(self.steps, self.measured, strict=True))
        ]
        return measured + [
            Curve(f"step {t}, Fick's law", x, y, "line", n)
            for n, (t, y) in enumerate(zip(self.steps, self.expected, strict=True))
        ]


class FilmComparison:
    def __init__(self, column: Column, mixture: Mixture) -> None:
        case, series = column.results.case, column.results.series
        (own, other), gap = column.profile(0), column.gap(0)
        vapour = int(gap / 2)
        self.phases = phases = Phases(own[int(gap + len(own)) // 2], own[vapour], other[vapour])
        self.held, self.steps = held_density(case), series["step"]
        area = prod(case.domain.size) // case.domain.size[column.axis]
        self.initial_thickness = len(own) + 0.5 - gap
        self.retreat = (series["volume"][0] - series["volume"]) / area
        self.paper, self.isobaric = (
            film_retreat(phases, self.held, drive(mixture, self.held), gap, self.steps)
            for drive in (phases.paper_drive, phases.isobaric_drive)
        )

    def curves(self, colour: int = 0) -> list[Curve]:
        label = f"ρ_H = {self.held:g}"
        lines = [Curve(label, self.steps, self.retreat, "symbols", colour)]
        lines += [Curve(f"{label}, isobaric theory", self.steps, self.isobaric, "line", colour)]
        lines += [Curve(f"{label}, paper's theory", self.steps, self.paper, "dashed", colour)]
        return [
            line._replace(
                y=np.where(line.y < self.initial_thickness, self.initial_thickness - line.y, np.nan)
            )
            for line in lines
        ]


class DropletComparison:
    def __init__(self, results: Results, mixture: Mixture) -> None:
        case, series = results.case, results.series
        [reservoir], size = case.evaporation, np.array(case.domain.size)
        require(
            case.domain.dimensions == 3 and not case.wall, "the droplet's theory is for 3D, without walls"
        )
        require(len(case.fill) == 1 and case.fill[0].sphere, "the droplet's theory is for a single sphere")
        outer, inner = reservoir.sphere, case.fill[0].sphere
        if (
            not (outer and inner and reservoir.outside)
            or reservoir.within
            or case.fill[0].within
            or case.fill[0].outside
        ):
            raise NotCovered("the theory needs a whole droplet, and a reservoir outside a whole sphere")
        centre = np.array(outer.center or size / 2)
        require(np.allclose(centre, inner.center or size / 2), "the droplet is not at the reservoir's centre")
        require(
            outer.radius <= min(*centre, *(size - centre)), "the reservoir's sphere does not fit the domain"
        )
        self.results, self.centre, self.held = results, centre, held_density(case)
        self.steps, self.radius = series["step"], series["radius"]
        initial = self.radius[0]
        require(
            SMALLEST_RADIUS < initial < outer.radius - 5,
            "the droplet is below radius 10, or touches the reservoir",
        )

        distance, own, other = self.profile(0)
        vapour = np.argmin(np.abs(distance - (initial + outer.radius) / 2))
        start = Phases(own[np.argmin(distance)], own[vapour], other[vapour])
        total_mass = sum(series[f"mass_{name}"][0] for name in case.fluid.components)
        self.paper = PaperDroplet(mixture, start, initial, outer.radius, self.held)
        self.isobaric = IsobaricDroplet(
            mixture, start, initial, outer.radius, self.held, total_mass, float(size.prod())
        )
        without_tension = PaperDroplet(mixture, start, initial, outer.radius, self.held, surface_tension=0)
        self.theories = {
            "isobaric theory": self.isobaric.radius(self.steps),
            "paper's theory": self.paper.radius(self.steps),
            "paper's theory without surface tension": without_tension.radius(self.steps),
        }

    def profile(self, step: int) -> tuple[np.ndarray, ...]:
        """The distance from the centre and both densities, outward along x."""
        case, (x, y, z) = self.results.case, focus(self.results.case)
        own, other = droplet_and_other(case, cut(self.results, step, [0], (x, y, z)))
        offsets = (
            np.arange(x, len(own)) + 0.5 - self.centre[0],
            y + 0.5 - self.centre[1],
            z + 0.5 - self.centre[2],
        )
        return np.sqrt(sum(offset**2 for offset in offsets)), own[x:], other[x:]

    def largest_error(self, theory: str) -> float:
        """While R > 10, as a share of R_0. A theory whose droplet has gone counts as radius 0."""
        errors = np.abs(np.nan_to_num(self.theories[theory]) - self.radius)
        return float(errors[self.radius > SMALLEST_RADIUS].max() / self.radius[0])

    def curves(self, colour: int = 0) -> list[Curve]:
        styles = zip(self.theories.items(), ("line", "dashed", "dotted"), strict=True)
        lines = [Curve(name, self.steps, radius, style, colour) for (name, radius), style in styles]  # type: ignore[arg-type]
        return [Curve("simulation", self.steps, self.radius, "symbols", colour), *lines]

    def vapour_curves(self, step: int) -> list[Curve]:
        radius = float(np.interp(step, self.steps, self.radius))
        distance, own, _ = self.profile(step)
        vapour = (distance > radius + 2.5) & (distance < self.paper.reservoir_radius + 1)
        r = distance[vapour]
        return [
            Curve("simulation", r, own[vapour]),
            Curve("isobaric theory", r, self.isobaric.vapour_profile(radius, r), "line"),
            Curve("paper's theory", r, self.paper.vapour_profile(radius, r), "dashed"),
        ]
