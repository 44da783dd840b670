"""A droplet on a wall: its pinned and receding modes."""

import numpy as np

from ...storage.results import Results
from ..figures import Curve, Panel


def pinned(series: dict[str, np.ndarray]) -> np.ndarray:
    """Rows at which the droplet changes more by its angle than by its contact radius, in relative terms."""
    angle, radius = (
        np.abs(np.gradient(np.log(series[name]))) for name in ("contact_angle", "contact_radius")
    )
    return angle > radius


def mode_panels(results: Results) -> list[Panel]:
    series, panels = results.series, []
    is_pinned = pinned(series)
    for name in ("contact_radius", "contact_angle", "height"):
        modes = {"pinned: the angle changes": is_pinned, "moving: the radius changes": ~is_pinned}
        curves = [
            # Each stretch goes on to the next row, so that the line has no gaps.
            Curve(
                label,
                series["step"],
                np.where(rows | np.r_[False, rows[:-1]], series[name], np.nan),
                "line",
                n,
            )
            for n, (label, rows) in enumerate(modes.items())
            if rows.any()
        ]
        panels.append(Panel("step", name.replace("_", " "), curves, "fitted cap"))
    return panels


def flow_step(results: Results) -> int | None:
    """The saved step in the middle of the pinned mode, or failing that, of the droplet's life."""
    steps, is_cap = results.series["step"], np.isfinite(results.series["contact_angle"])
    saved = is_cap & (steps > 0) & np.isin(steps, results.field_steps)
    for rows in (saved & pinned(results.series), saved):
        if rows.any():
            return int(steps[rows][(rows.sum() - 1) // 2])
    return None
