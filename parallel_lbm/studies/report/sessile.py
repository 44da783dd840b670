"""A droplet on a wall: its pinned and receding modes, and the outward flow that makes a coffee ring."""

import numpy as np
from scipy import ndimage

from ...case import build_case
from ...measuring.interface import nearest_image
from ...measuring.sessile import faces_of
from ...parallel.team import Team
from ...running.engine import Engine
from ...stepping.plan import Plan
from ...stepping.schemes import DistributionScheme
from ...storage.results import Results
from ..figures import Curve, Panel
from ..sampling import densities, interface_level
from .droplets import periodic_centre

ROUNDS, STEPS = 5, 300  # of the relaxation
SHELL = (5, 7)  # distances from the droplet between which its vapour is sampled
RING_WIDTH = 2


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
            Curve(label, series["step"], np.where(rows, series[name], np.nan), "line", n)
            for n, (label, rows) in enumerate(modes.items())
            if rows.any()
        ]
        panels.append(Panel("step", name.replace("_", " "), curves))
    return panels


def spurious_currents(results: Results, density: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The velocity of the same state, relaxed with its reservoirs off.

    The droplet would go on drying into the air that they have left, and change its shape. So that air is
    saturated meanwhile, by copying the vapour next to the droplet outward.
    """
    case = build_case(results.case.to_table() | {"evaporation": [], "run": {"steps": 0}})
    engine = Engine(Plan.of(case, 1), Team(), warn=lambda _: None)
    block = engine.block
    own = tuple(slice(n) for n in block.shape[::-1])
    wrap = [(SHELL[1] * (n > 1),) * 2 for n in inside.shape]
    distance = ndimage.distance_transform_edt(np.pad(~inside, wrap, "wrap"))
    distance = distance[tuple(slice(width, None) for width, _ in wrap)][own] * ~block.solid(slice(None))
    shell, beyond = (SHELL[0] <= distance) & (distance < SHELL[1]), distance >= SHELL[1]
    block.density[:] = density[(slice(None), *own)]
    for _ in range(ROUNDS):
        if shell.any():
            block.density[:, beyond] = block.density[:, shell].mean(axis=1, keepdims=True)
        if isinstance(engine.scheme, DistributionScheme):
            engine.scheme.set_to_equilibrium(engine.step % 2)
        engine.jump_to(engine.step)
        engine.advance_to(engine.step + STEPS)
    velocity = np.concatenate([slab for _, slab in engine.surveyor.velocities()])
    for axis in case.domain.mirrors:
        image = np.flip(velocity, 2 - axis) * np.where(np.arange(3) == axis, -1, 1)
        velocity = np.concatenate([velocity, image], 2 - axis)
    return velocity


def flow_step(results: Results) -> int | None:
    """The saved step in the middle of the pinned mode, or failing that, of the droplet's life."""
    steps, is_cap = results.series["step"], np.isfinite(results.series["contact_angle"])
    saved = is_cap & (steps > 0) & np.isin(steps, results.field_steps)
    for rows in (saved & pinned(results.series), saved):
        if rows.any():
            return int(steps[rows][(rows.sum() - 1) // 2])
    return None


def outward_flow(results: Results, step: int) -> Panel:
    """The velocity away from the droplet's axis, averaged over its height and over rings."""
    fields, size = results.fields(step), results.case.domain.size
    density, solid = densities(results.case, fields), fields["solid"] > 0
    inside = (np.tensordot(results.case.fluid.sides, density, 1) > interface_level(results)) & ~solid
    faces = faces_of([solid.mean(axis=tuple({0, 1, 2} - {2 - axis})) for axis in range(3)])
    normal = max(faces, key=lambda face: inside.take(face.first_layer, 2 - face.axis).sum()).axis
    centre, sites = periodic_centre(inside), inside.nonzero()[::-1]
    lateral = [a for a in range(3) if a != normal and len(np.unique(sites[a])) < size[a]]
    offsets = np.array([nearest_image(sites[a] + 0.5 - centre[a], size[a]) for a in lateral])
    distance = np.linalg.norm(offsets, axis=0)
    _, ring, counts = np.unique(distance // RING_WIDTH, return_inverse=True, return_counts=True)

    def average(velocity: np.ndarray) -> np.ndarray:
        return (
            np.bincount(ring, (velocity[inside].T[lateral] * offsets).sum(axis=0) / (distance + 1e-9))
            / counts
        )

    radii, measured = np.bincount(ring, distance) / counts, average(fields["velocity"])
    spurious = average(spurious_currents(results, density, inside))
    curves = [Curve("outward flow", radii, measured - spurious)]
    curves += [Curve("with spurious currents", radii, measured, "dotted", 1)]
    curves += [Curve("spurious currents alone", radii, spurious, "dashed", 2)]
    return Panel("distance from the axis", "height-averaged outward velocity", curves, f"step {step}")
