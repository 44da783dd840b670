"""A free droplet evaporates, or grows, in a spherical reservoir."""

from typing import NamedTuple

from ...storage.results import Results
from ...theory.droplet import SMALLEST_RADIUS
from ...theory.mixture import Mixture
from ..comparisons.droplet import DropletComparison
from ..figures import Panel
from .findings import Findings
from .lab import LIQUID, VAPOUR, Lab, Table

EVAPORATING, GROWING = (0.02, 0.025, 0.03), 0.045
TOLERANCE = 4.0  # per cent of R_0
PAPER_MAJORITY, PAPER_MINORITY = 0.712, 0.037


class Size(NamedTuple):
    side: int
    radius: float
    equilibrate: int


SMALL, MEDIUM, PAPER = Size(96, 24, 20_000), Size(128, 32.5, 36_000), Size(256, 65, 60_000)


def droplet(size: Size, held: float, start: Results | None = None) -> Table:
    """The equilibration or, given its results, the run that follows it."""
    scale = (size.side // 32) ** 2
    run: Table = {"equilibrate": size.equilibrate, "steps": 0}
    if start:
        run = {"start_from": str(start.directory), "steps": 700 * scale}
        if held in EVAPORATING:
            run |= {"steps": 100_000 * scale, "stop_radius": SMALLEST_RADIUS}
    return {
        "domain": {"size": [size.side] * 3, "symmetry": ["x", "y", "z"]},
        "fluid": {"density": VAPOUR},
        "fill": [{"sphere": {"radius": size.radius}, "density": LIQUID}],
        "evaporation": [
            {"sphere": {"radius": size.side / 2 - 2}, "outside": True, "density": {"liquid": held}}
        ],
        "run": run,
        "output": {"series_every": 50 * scale, "fields_every": 2000 * scale},
    }


def judge_run(findings: Findings, size: Size, comparison: DropletComparison) -> None:
    label = f"{size.side}³, ρ_H = {comparison.held}"
    # The paper's theory fits only at the smallest size, where its errors cancel.
    tolerances = {"isobaric theory": TOLERANCE, "paper's theory": TOLERANCE if size == SMALL else None}
    for theory in comparison.theories:
        error = 100 * comparison.largest_error(theory)
        findings.check(f"{label}: error, {theory}, % of R_0", error, 0, tolerances.get(theory))
    if comparison.held == GROWING:
        growth, expected = (
            radius[-1] - radius[0] for radius in (comparison.radius, comparison.theories["isobaric theory"])
        )
        findings.check(f"{label}: growth of R", growth, expected, abs(expected) / 2)


def radius_panel(size: Size, comparisons: list[DropletComparison]) -> Panel:
    curves = [curve for n, comparison in enumerate(comparisons) for curve in comparison.curves(n)]
    return Panel("step", "radius R", curves, f"{size.side}³")


def study(lab: Lab) -> Findings:
    sizes = (SMALL, MEDIUM, PAPER) if lab.full else (SMALL,)
    densities = (*EVAPORATING, GROWING) if lab.full else (EVAPORATING[0], GROWING)
    starts = lab.run("droplet", {size: droplet(size, EVAPORATING[0]) for size in sizes})
    runs = lab.run("droplet", {(s, held): droplet(s, held, starts[s]) for s in sizes for held in densities})

    def judge(findings: Findings) -> None:
        comparisons = {key: DropletComparison(results, Mixture()) for key, results in runs.items()}
        for (size, _), comparison in comparisons.items():
            judge_run(findings, size, comparison)
        for size in sizes:
            findings.panels.append(radius_panel(size, [comparisons[size, held] for held in densities]))
        driest = comparisons[sizes[-1], EVAPORATING[0]]
        if lab.full:
            findings.check("256³: ρ_ma at equilibrium", driest.paper.start.majority, PAPER_MAJORITY, 0.005)
            findings.check("256³: ρ_mi at equilibrium", driest.paper.start.minority, PAPER_MINORITY, 0.005)
        step = driest.results.field_steps[1]
        findings.panels.append(
            Panel("distance r", "density ρ", driest.vapour_curves(step), f"vapour at step {step}")
        )

    return lab.conclude(judge)
