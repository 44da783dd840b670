"""Line figures in one style, and their data: simulation as symbols, theory as lines."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..storage.files import replacing

COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
)  # safe for colour blindness
MARKERS = "osD^v<>"
LINES = {"line": "-", "dashed": "--", "dotted": ":"}
MOST_SYMBOLS = 32


Style = Literal["symbols", "joined symbols", "line", "dashed", "dotted"]


def typeset(label: str) -> str:
    return re.sub(r"ρ_(H|mi)\b", r"$\\rho_\\mathrm{\1}$", label)


class Curve(NamedTuple):
    label: str
    x: Any
    y: Any
    style: Style = "symbols"
    colour: int = 0


@dataclass
class Panel:
    x_label: str
    y_label: str
    curves: list[Curve] = field(default_factory=list)
    title: str = ""
    options: dict[str, Any] = field(default_factory=dict)  # for Matplotlib's Axes.set

    def draw(self, axes: Axes) -> None:
        legend = {}
        for curve in self.curves:
            colour = COLOURS[curve.colour % len(COLOURS)]
            look: dict[str, Any] = {"linestyle": LINES.get(curve.style, "none"), "linewidth": 1.3}
            if curve.style == "joined symbols":  # for a profile too steep for its symbols alone
                look = {"linewidth": 0.5}
            if curve.style not in LINES:
                look |= {
                    "marker": MARKERS[curve.colour % len(MARKERS)],
                    "markersize": 4.5,
                    "fillstyle": "none",
                }
                look["markevery"] = -(-len(curve.x) // MOST_SYMBOLS) or 1
            [line] = axes.plot(curve.x, curve.y, color=colour, **look)
            # Lines named "this run, that theory" share one grey entry for each theory.
            theory = curve.label.rpartition(", ")[2]
            if curve.style in LINES and sum(c.label.endswith(f", {theory}") for c in self.curves) > 1:
                legend[theory] = Line2D([], [], color="0.3", **look)
            else:
                legend[curve.label] = line
        axes.set(xlabel=self.x_label, ylabel=typeset(self.y_label), title=typeset(self.title), **self.options)
        axes.tick_params(direction="in", top=True, right=True)
        for name in "xy":
            if f"{name}scale" not in self.options:
                axes.ticklabel_format(axis=name, scilimits=(-3, 5), useMathText=True)  # type: ignore[arg-type]
        if len(legend) > 1:
            # A space keeps Matplotlib from hiding a component whose name starts with "_".
            axes.legend(
                legend.values(), [f" {typeset(label)}" for label in legend], frameon=False, fontsize=8
            )


def grid(count: int, columns: int = 3) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(4.8 * columns, 3.7 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def save(figure: Figure, path: Path) -> Path:
    with replacing(path) as partial:
        figure.savefig(partial, format=path.suffix[1:] or "png", dpi=150)
    return path


def draw_panels(panels: Sequence[Panel], path: Path) -> Path:
    figure, all_axes = grid(len(panels))
    for panel, axes in zip(panels, all_axes, strict=True):
        panel.draw(axes)
    return save(figure, path)


def write_table(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Path:
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        cells = (
            ["" if isinstance(value, float) and np.isnan(value) else value for value in row] for row in rows
        )
        csv.writer(file, lineterminator="\n").writerows([header, *cells])
    return path


def write_panels(panels: Sequence[Panel], path: Path) -> Path:
    """Every point of every curve, one to a row."""
    rows = [
        (panel.title, curve.label, panel.x_label, float(x), panel.y_label, float(y))
        for panel in panels
        for curve in panel.curves
        for x, y in zip(curve.x, curve.y, strict=True)
    ]
    return write_table(path, ("panel", "curve", "x_is", "x", "y_is", "y"), rows)
