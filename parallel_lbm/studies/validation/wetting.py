"""Droplets settle at the contact angle that their wall was given."""

import math
from itertools import product

import numpy as np

from ...measuring.interface import cap_volume, fitted_sphere, sphere_products
from ...measuring.sessile import CLEARANCE
from ...storage.results import Results
from ..figures import Curve, Panel
from ..sampling import droplet_and_other
from .findings import Check, Findings
from .lab import LIQUID, VAPOUR, Lab, Table

ANGLES = (30, 60, 90, 120, 150)
PHASES = {3.6: (0.71, 0.037), 3.9: (0.715, 0.022)}  # by coupling: near where the densities settle
RADIUS, LARGER_RADIUS = 25, 40  # of a free droplet of the same volume
HEAD_START = 10  # degrees: a droplet starts this far from its angle, so that it has to move

# No angle is promised for these, or on a fibre, so their errors are only reported: the fluid and its droplet.
OTHER_FLUIDS: dict[str, tuple[Table, Table]] = {
    "g = 3": ({"coupling": 3.0, "density": {"liquid": 0.085, "gas": 0.66}}, {"liquid": 0.66, "gas": 0.085}),
    "g = 4.2": ({"coupling": 4.2, "density": {"liquid": 0.01, "gas": 0.72}}, {"liquid": 0.72, "gas": 0.01}),
    "τ = 0.8": ({"tau": 0.8, "density": {"liquid": 0.001, "gas": 0.74}}, {"liquid": 0.74, "gas": 0.001}),
    "τ = 1.5": ({"tau": 1.5, "density": {"liquid": 0.137, "gas": 0.606}}, {"liquid": 0.606, "gas": 0.137}),
    "Guo, g = 6": (
        {"forcing": "guo", "coupling": 6, "density": {"liquid": 0.044, "gas": 0.96}},
        {"liquid": 0.96, "gas": 0.044},
    ),
    "one component": ({"coupling": [[-5.0]], "density": {"water": 0.16}}, {"water": 1.95}),
}
OTHER_ANGLES = (45, 90, 135)
FIBRE_CENTRE, FIBRE_RADIUS = (64, 44, 0.5), 36


def sessile_droplet(angle: float, coupling: float, dimensions: int, size: float = RADIUS) -> Table:
    start, goal = math.radians(angle + (HEAD_START if angle <= 90 else -HEAD_START)), math.radians(angle)
    first, last = (
        size * (cap_volume(1, math.pi, dimensions) / cap_volume(1, a, dimensions)) ** (1 / dimensions)
        for a in (start, goal)
    )
    half_width = math.ceil(
        max(last * math.sin(min(goal, math.pi / 2)), first * math.sin(min(start, math.pi / 2))) + 12
    )
    height = math.ceil(max(last * (1 - math.cos(goal)), first * (1 - math.cos(start))) + 14)
    depth, (major, minor) = 2 * half_width if dimensions == 3 else 1, PHASES[coupling]
    centre = [half_width, 1 - first * math.cos(start), depth / 2]
    return {
        "domain": {"size": [2 * half_width, height, depth], "symmetry": ["x", "z"][: dimensions - 1]},
        "fluid": {"density": {"liquid": minor, "gas": major}, "coupling": coupling},
        "wall": [{"box": {"y": [0, 1]}, "contact_angle": angle}],
        "fill": [{"sphere": {"center": centre, "radius": first}, "density": {"liquid": major, "gas": minor}}],
        # Flat and steep droplets creep: their time to settle grows toward 0° and 180°.
        "run": {"steps": round(size * (200 if 45 <= angle <= 135 else 640) * (3 if dimensions == 2 else 1))},
    }


def on_a_fibre(angle: float) -> Table:
    return {
        "domain": {"size": [128, 144, 1], "symmetry": ["x"]},
        "fluid": {"density": VAPOUR},
        "wall": [{"sphere": {"center": FIBRE_CENTRE, "radius": FIBRE_RADIUS}, "contact_angle": angle}],
        "fill": [{"sphere": {"center": [64, 88, 0.5], "radius": 28}, "density": LIQUID}],
        "run": {"steps": 15_000},
    }


def angle_on_a_fibre(results: Results) -> float:
    """At which the fibre's circle meets one fitted to the interface."""
    own, other = droplet_and_other(results.case, results.fields(results.field_steps[-1]))
    excess = (own - other)[0]
    y, x = np.nonzero(excess[:-1] * excess[1:] < 0)
    crossings = y + excess[y, x] / (excess[y, x] - excess[y + 1, x])
    points = np.array([x, crossings]) + 0.5 - np.array(FIBRE_CENTRE)[:2, None]
    centre, radius = fitted_sphere(sphere_products(points[:, np.hypot(*points) > FIBRE_RADIUS + CLEARANCE]))
    return math.degrees(
        math.acos((radius**2 + FIBRE_RADIUS**2 - centre @ centre) / (2 * radius * FIBRE_RADIUS))
    )


def beyond_the_promise(lab: Lab) -> list[Check]:
    tables = {("on a fibre", angle): on_a_fibre(angle) for angle in OTHER_ANGLES}
    for (name, (fluid, droplet)), angle in product(OTHER_FLUIDS.items(), OTHER_ANGLES):
        table: Table = sessile_droplet(angle, 3.6, 2) | {"fluid": fluid}
        tables[name, angle] = table | {"fill": [table["fill"][0] | {"density": droplet}]}
    runs = lab.run("wetting", tables)

    def judge(findings: Findings) -> None:
        for (name, angle), run in runs.items():
            measured = run.series["contact_angle"][-1] if name in OTHER_FLUIDS else angle_on_a_fibre(run)
            findings.check(f"2D, {name}: angle", measured, angle)

    return lab.conclude(judge).checks


def study(lab: Lab) -> Findings:
    kinds = list(product(PHASES, (2, 3), (RADIUS, LARGER_RADIUS) if lab.full else (RADIUS,)))
    runs = lab.run(
        "wetting", {(angle, *kind): sessile_droplet(angle, *kind) for kind in kinds for angle in ANGLES}
    )
    unpromised = beyond_the_promise(lab)

    def judge(findings: Findings) -> None:
        panel = Panel("contact_angle of the wall, °", "measured − given angle, °", title="wetting")
        panel.curves += [Curve("tolerance", [25, 155], [limit] * 2, "dotted", 6) for limit in (-3, 3)]
        for n, (coupling, dimensions, size) in enumerate(kinds):
            label, errors = f"{dimensions}D, g = {coupling}, R = {size}", []
            for angle in ANGLES:
                measured = runs[angle, coupling, dimensions, size].series["contact_angle"][-1]
                findings.check(f"{label}: angle", measured, angle, 3)
                errors.append(measured - angle)
            panel.curves.append(Curve(label, ANGLES, errors, "symbols", n))
        findings.panels.append(panel)
        findings.checks += unpromised

    return lab.conclude(judge)
