"""Droplets settle at the contact angle that their wall was given."""

import math

from ...solver.sessile import cap_volume
from ..figures import Curve, Panel
from .findings import Findings
from .lab import Lab, Table

ANGLES = (30, 60, 90, 120, 150)
PHASES = {3.6: (0.71, 0.037), 4.2: (0.72, 0.01)}  # by coupling: near the densities at which they settle
RADIUS = 25  # of a free droplet of the same volume
HEAD_START = 10  # degrees: a droplet starts this far from its angle, so that it has to move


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
        # Flat droplets creep: their time to settle grows as the angle falls.
        "run": {"steps": round(size * (640 if angle < 45 else 200) * (3 if dimensions == 2 else 1))},
    }


def study(lab: Lab) -> Findings:
    kinds = [
        (coupling, dimensions, size)
        for dimensions in (2, 3)
        for coupling in PHASES
        for size in [RADIUS, 40][: 1 + lab.full]
    ]
    runs = lab.run(
        "wetting", {(angle, *kind): sessile_droplet(angle, *kind) for kind in kinds for angle in ANGLES}
    )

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

    return lab.conclude(judge)
