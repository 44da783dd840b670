"""What can be drawn of every run: its series, profiles and slices."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import AxesImage
from PIL import Image

from ...case.values import AXES
from ...storage.files import replacing
from ...storage.results import Results
from ..figures import Curve, Panel, Style, draw_panels, grid, save
from ..sampling import cut, densities, droplet_density, focus, spread

COLOUR_MAP = colormaps["Blues"].with_extremes(bad="0.45")  # walls are grey
MOST_FRAMES = 200


class Slicer:
    """Draws the most telling plane of a run, on one colour scale."""

    def __init__(self, results: Results) -> None:
        self.results, self.case, self.through = results, results.case, focus(results.case)
        self.axes = max([(0, 1), (0, 2), (1, 2)], key=self._interest)
        ends = [self.plane(step) for step in spread(results.field_steps, 2)]
        self.highest = max(float(plane.filled(0).max()) for plane in ends) or 1.0

    def plane(self, step: int, axes: tuple[int, int] | None = None) -> np.ma.MaskedArray:
        fields = cut(self.results, step, axes or self.axes, self.through)
        return np.ma.masked_array(droplet_density(self.case, fields), fields["solid"])

    def _interest(self, axes: tuple[int, int]) -> tuple[int, ...]:
        """Best are the planes that show wall, droplet and surroundings, and among those the largest."""
        plane = self.plane(self.results.field_steps[0], axes)
        kinds = (plane > (plane.min() + plane.max()) / 2).astype(int).filled(2)
        return len(np.unique(kinds)), plane.size

    def draw(self, axes: Axes, step: int) -> AxesImage:
        plane = self.plane(step)
        image = axes.imshow(
            plane,
            COLOUR_MAP,
            vmin=0,
            vmax=self.highest,
            origin="lower",
            extent=(0, plane.shape[1], 0, plane.shape[0]),
            aspect="equal" if max(plane.shape) < 8 * min(plane.shape) else "auto",
        )
        axes.set(xlabel=AXES[self.axes[0]], ylabel=AXES[self.axes[1]], title=f"step {step}")
        return image

    def draw_with_scale(self, axes: Axes, step: int) -> AxesImage:
        image = self.draw(axes, step)
        scale = axes.inset_axes((1.03, 0, 0.04, 1))
        axes.figure.colorbar(image, cax=scale, label="density of " + " + ".join(self.case.fluid.droplet))
        return image


def series_panels(results: Results) -> list[Panel]:
    series, names = results.series, results.case.fluid.components
    style: Style = "line" if len(series["step"]) > 1 else "symbols"

    def curves(columns: dict[str, np.ndarray]) -> list[Curve]:
        return [Curve(label, series["step"], y, style, n) for n, (label, y) in enumerate(columns.items())]

    evaporated = {name: series[f"evaporated_{name}"] for name in names}
    sizes = [size for size in ("radius", "volume") if np.isfinite(series[size]).any()]
    return [
        *(Panel("step", size, curves({size: series[size]})) for size in sizes[:1]),
        *([Panel("step", "evaporated mass", curves(evaporated))] if results.case.evaporation else []),
        Panel("step", "largest speed", curves({"speed": series["max_speed"]})),
        Panel("step", "mass", curves({name: series[f"mass_{name}"] for name in names})),
    ]


def draw_summary(results: Results, path: Path) -> Path:
    """A slice at the start and at the end, and the series."""
    steps = spread(results.field_steps, 2)
    figure, axes = grid(len(steps) + 2)
    if steps:
        slicer = Slicer(results)
        for step, place in zip(steps, axes, strict=False):
            slicer.draw_with_scale(place, step)
    for panel, place in zip(series_panels(results), axes[len(steps) :], strict=False):
        panel.draw(place)
    return save(figure, path)


def draw_slices(results: Results, path: Path) -> Path:
    slicer, steps = Slicer(results), spread(results.field_steps, 6)
    figure, axes = grid(len(steps))
    for step, place in zip(steps, axes, strict=True):
        slicer.draw_with_scale(place, step)
    return save(figure, path)


def draw_profiles(results: Results, path: Path) -> Path:
    """Each component along each long axis."""
    case, panels = results.case, []
    for axis in (a for a, n in enumerate(case.domain.size) if n > 8 or n == max(case.domain.size)):
        lines = {step: cut(results, step, [axis], focus(case)) for step in spread(results.field_steps, 5)}
        x = np.arange(case.domain.size[axis]) + 0.5
        for c, name in enumerate(case.fluid.components):
            curves = [
                Curve(f"step {step}", x, np.where(line["solid"], np.nan, densities(case, line)[c]), "line", n)
                for n, (step, line) in enumerate(lines.items())
            ]
            panels.append(Panel(AXES[axis], f"density of {name}", curves))
    return draw_panels(sorted(panels, key=lambda panel: panel.y_label), path)


def draw_movie(results: Results, path: Path) -> Path:
    slicer, frames = Slicer(results), []
    for step in spread(results.field_steps, MOST_FRAMES):
        figure, [axes] = grid(1)
        slicer.draw_with_scale(axes, step)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    milliseconds = min(max(6000 // len(frames), 50), 500)
    with replacing(path) as partial:
        frames[0].save(partial, "GIF", save_all=True, append_images=frames[1:], duration=milliseconds, loop=0)
    return path
