"""Decides which figures a run gets, and says why it does not get the others."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...case import CaseError
from ...storage.directory import RunDirectory
from ...storage.results import Results
from ..comparisons.column import Column, DiffusionComparison, FilmComparison
from ..comparisons.coverage import NotCovered, mixture_of, require, require_known_interface
from ..comparisons.droplet import DropletComparison
from ..figures import Curve, Panel, draw_panels, write_panels, write_table
from ..sampling import spread
from . import overview
from .droplets import follow_droplets

MOST_DROPLETS = 12  # in the figure; the table has them all


def write_report(results: Results, movie: bool = False) -> Iterator[Path | str]:
    """Yields each file once it is written, and remarks."""
    if not results.series:
        yield "nothing to draw yet: the run has not reached step 0"
        return
    folder = RunDirectory(results.directory).report
    folder.mkdir(exist_ok=True)
    yield draw_panels(overview.series_panels(results), folder / "series.png")
    if not results.field_steps:
        yield "no profiles, slices or theory: there are no field files"
        return
    yield overview.draw_profiles(results, folder / "profiles.png")
    yield overview.draw_slices(results, folder / "slices.png")
    try:
        panels, verdict = _theory(results)
        yield draw_panels(panels, folder / "theory.png")
        yield write_panels(panels, folder / "theory.csv")
        yield verdict
    except NotCovered as reason:
        yield f"no theory: {reason}"
    if np.isfinite(results.series["contact_angle"]).sum() > 1:
        yield from _sessile(results, folder)
    if results.case.domain.dimensions > 1:
        yield from _droplets(results, folder)
    if movie:
        yield overview.draw_movie(results, folder / "movie.gif")


def _theory(results: Results) -> tuple[list[Panel], str]:
    case = results.case
    mixture = mixture_of(case)
    require(len(results.series["step"]) > 1, "the run has not gone past step 0")
    if any(fill.sphere for fill in case.fill):
        require_known_interface(case)
        droplet = DropletComparison(results, mixture)
        panels = [Panel("step", "radius", droplet.curves(), "radius")]
        for step in results.field_steps[1:2]:
            if np.interp(step, droplet.steps, droplet.radius) > 5:
                panels.append(
                    Panel("distance", "density", droplet.vapour_curves(step), f"vapour at step {step}")
                )
        errors = ", ".join(f"{name} {droplet.largest_error(name):.1%}" for name in droplet.theories)
        return panels, f"free droplet: largest error while R > 10, as a share of R_0: {errors}"
    column = Column.of(results)
    if np.ptp(column.profile(0)[0]) < 1e-9:
        diffusion = DiffusionComparison(column, mixture, spread(results.field_steps[1:], 4))
        panel = Panel("position", "density", diffusion.curves(), "diffusion")
        return [
            panel
        ], f"diffusion column: the largest difference from Fick's law is {diffusion.largest_error:.2g}"
    require_known_interface(case)
    film = FilmComparison(column, mixture)
    verdict = f"film: retreat {film.retreat[-1]:.2f}; "
    verdict += f"isobaric theory {film.isobaric[-1]:.2f}, paper's {film.paper[-1]:.2f}"
    return [Panel("step", "film thickness", film.curves(), "film")], verdict


def _sessile(results: Results, folder: Path) -> Iterator[Path | str]:
    from . import sessile  # it runs the solver

    yield draw_panels(sessile.mode_panels(results), folder / "modes.png")
    if not results.case.evaporation:
        return
    if (step := sessile.flow_step(results)) is None:
        yield "no outward flow: it needs fields of the droplet after step 0, at a step of the series"
        return
    try:
        panels = [sessile.outward_flow(results, step)]
    except CaseError as error:  # such as a voxel file that has gone
        yield f"no outward flow: {error}"
        return
    yield draw_panels(panels, folder / "flow.png")
    yield write_panels(panels, folder / "flow.csv")


def _droplets(results: Results, folder: Path) -> Iterator[Path]:
    if not (tracks := follow_droplets(results)):
        return
    steps = results.field_steps
    volumes = [[track.volumes.get(step, 0.0) for step in steps] for track in tracks]
    labels = [
        "{} from ({:.0f}, {:.0f}, {:.0f})".format(n + 1, *t.first_seen_at) for n, t in enumerate(tracks)
    ]
    largest = sorted(np.argsort(-np.max(volumes, axis=1))[:MOST_DROPLETS])
    curves = [Curve(labels[n], steps, volumes[n], ("line", "dashed", "dotted")[n % 3], n) for n in largest]
    yield draw_panels([Panel("step", "volume", curves, "droplets")], folder / "droplets.png")
    rows = [
        (n + 1, *t.first_seen_at, step, v)
        for n, t in enumerate(tracks)
        for step, v in zip(steps, volumes[n], strict=True)
    ]
    yield write_table(
        folder / "droplets.csv", ("droplet", "first_x", "first_y", "first_z", "step", "volume"), rows
    )
