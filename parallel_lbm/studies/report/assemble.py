"""Decides which figures a run gets, and says why it does not get the others."""

import errno
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...case import CaseError
from ...parallel.memory import node_memory, peak_memory
from ...stepping.plan import human_bytes
from ...storage.directory import RunDirectory
from ...storage.results import Results
from ..comparisons.column import Column, DiffusionComparison, FilmComparison
from ..comparisons.coverage import NotCovered, mixture_of, require, require_known_interface
from ..comparisons.droplet import DropletComparison
from ..figures import Curve, Panel, panels_figure, save, write_panels, write_table
from ..sampling import spread
from . import overview, sessile, slices
from .droplets import follow_droplets, tracking_bytes

MOST_DROPLETS, LEAST_SHARE = 12, 1e-3  # in the figure, and of the largest; the table has them all


def write_report(results: Results, movie: bool = False, output: Path | None = None) -> Iterator[Path | str]:
    """Yields each file once it is written, and remarks."""
    if not results.series:
        yield "nothing to draw yet: the run has not reached step 0"
        return
    folder = _writable(output or RunDirectory(results.directory).report)
    yield from _saved(panels_figure(overview.series_panels(results)), folder / "series")
    if not results.field_steps:
        yield "no profiles, slices or theory: there are no field files"
        return
    yield from _saved(panels_figure(*overview.profile_panels(results)), folder / "profiles")
    yield from _saved(slices.slices_figure(results), folder / "slices")
    try:
        panels, verdict = _theory(results)
        yield from _saved(panels_figure(panels), folder / "theory")
        yield write_panels(panels, folder / "theory.csv")
        yield verdict
    except NotCovered as reason:
        yield f"no theory: {reason}"
    if np.isfinite(results.series["contact_angle"]).sum() > 1:
        yield from _saved(panels_figure(sessile.mode_panels(results)), folder / "modes")
        if results.case.evaporation:
            yield from _unless_too_large("outward flow", _flow(results, folder))
    if results.case.domain.dimensions > 1:
        yield from _unless_too_large("droplets", _droplets(results, folder))
    if movie:
        yield slices.draw_movie(results, folder / "movie.gif")


def _writable(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise CaseError(
            f"cannot write the report to {folder} ({error.strerror}); choose another directory with --output"
        ) from None
    return folder


def _saved(figure: Figure, stem: Path) -> Iterator[Path]:
    for suffix in (".png", ".pdf"):
        yield save(figure, stem.with_suffix(suffix))


def _require_memory(needed: int) -> None:
    """Beforehand, because a job that passes its limit is killed without a word."""
    if (total := needed + peak_memory()) > (allowed := node_memory()):
        raise MemoryError(f"it needs {human_bytes(total)}, and this node allows {human_bytes(allowed)}")


def _unless_too_large(name: str, items: Iterator[Path | str]) -> Iterator[Path | str]:
    try:
        yield from items
    except MemoryError as error:
        yield f"no {name}: too little memory ({error}); run report on a node or in a job with more"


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


def _flow(results: Results, folder: Path) -> Iterator[Path | str]:
    from .flow import flow_bytes, outward_flow  # it runs the solver

    if (step := sessile.flow_step(results)) is None:
        yield "no outward flow: it needs fields of the droplet after step 0, at a step of the series"
        return
    try:
        _require_memory(flow_bytes(results))
        panels = [outward_flow(results, step)]
    except CaseError as error:  # such as a voxel file that has gone
        yield f"no outward flow: {error}"
        return
    yield from _saved(panels_figure(panels), folder / "flow")
    yield write_panels(panels, folder / "flow.csv")


def _droplets(results: Results, folder: Path) -> Iterator[Path]:
    _require_memory(tracking_bytes(results))
    if not (tracks := follow_droplets(results)):
        return
    steps = results.field_steps
    volumes = [[track.volumes.get(step, 0.0) for step in steps] for track in tracks]
    labels = [
        "droplet {} from ({:.0f}, {:.0f}, {:.0f})".format(n + 1, *t.first_seen_at)
        for n, t in enumerate(tracks)
    ]
    peaks = np.max(volumes, axis=1)
    largest = sorted(n for n in np.argsort(-peaks)[:MOST_DROPLETS] if peaks[n] >= LEAST_SHARE * peaks.max())
    curves = [Curve(labels[n], steps, volumes[n], ("line", "dashed", "dotted")[n % 3], n) for n in largest]
    yield from _saved(panels_figure([overview.calm_panel("step", "volume", curves)]), folder / "droplets")
    rows = [
        (n + 1, *t.first_seen_at, step, v)
        for n, t in enumerate(tracks)
        for step, v in zip(steps, volumes[n], strict=True)
    ]
    yield write_table(
        folder / "droplets.csv", ("droplet", "first_x", "first_y", "first_z", "step", "volume"), rows
    )
