"""Droplets on a wall evaporate as half a free one does at 90°, and as Popov's law says at other angles."""

import math

import numpy as np

from ...storage.results import Results
from ...theory.sessile import popov_factor, sessile_conductance
from ..figures import Curve, Panel
from .findings import Findings
from .lab import Lab, Table

ANGLES = (60, 90, 120)
SIDE, RESERVOIR_RADIUS, HELD = 128, 62, 0.02
CURVATURE_RADIUS = 24  # the same at every angle, and with it the vapour's density at the interface
WINDOW = (6000, 9000)  # steps over which rates are taken, once the vapour's profile has formed


def droplet(angle: float | None) -> Table:
    """On a wall, or free if there is no angle."""
    middle = [SIDE / 2, SIDE / 2, 1 if angle else SIDE / 2]
    centre = [*middle[:2], middle[2] - CURVATURE_RADIUS * math.cos(math.radians(angle))] if angle else middle
    return {
        "domain": {
            "size": [SIDE, SIDE, SIDE // 2 + 1 if angle else SIDE],
            "symmetry": list("xy" if angle else "xyz"),
        },
        "fluid": {"density": {"liquid": 0.038, "gas": 0.705}},
        "wall": [{"box": {"z": [0, 1]}, "contact_angle": angle}] if angle else [],
        "fill": [
            {
                "sphere": {"center": centre, "radius": CURVATURE_RADIUS},
                "density": {"liquid": 0.715, "gas": 0.036},
            }
        ],
        "evaporation": [
            {
                "sphere": {"center": middle, "radius": RESERVOIR_RADIUS},
                "outside": True,
                "density": {"liquid": HELD},
            }
        ],
        "run": {"equilibrate": 2000, "steps": WINDOW[1]},
        "output": {"series_every": 250},
    }


def in_window(results: Results, column: str) -> np.ndarray:
    return results.series[column][results.series["step"] >= WINDOW[0]]


def evaporation_rate(results: Results) -> float:
    return np.polyfit(in_window(results, "step"), in_window(results, "evaporated_liquid"), 1)[0]


def study(lab: Lab) -> Findings:
    runs = lab.run("sessile", {angle: droplet(angle) for angle in (None, *ANGLES)})

    def judge(findings: Findings) -> None:
        rates = {angle: evaporation_rate(results) for angle, results in runs.items()}
        findings.check("90°: rate over half a free droplet's", rates[90] / (rates[None] / 2), 1, 0.05)
        radii = {angle: in_window(runs[angle], "contact_radius").mean() for angle in ANGLES}
        angles = {angle: math.radians(in_window(runs[angle], "contact_angle").mean()) for angle in ANGLES}
        popov = {
            angle: sessile_conductance(radii[angle], angles[angle], RESERVOIR_RADIUS) for angle in ANGLES
        }
        for angle in (60, 120):
            expected = popov[angle] / popov[90]
            findings.check(
                f"{angle}°: rate over that at 90°", rates[angle] / rates[90], expected, 0.05 * expected
            )

        # As f(θ): the rate at 90° sets Q, and the contact radius and the reservoir's factor are divided out.
        factors = [popov_factor(angles[a]) * (rates[a] / popov[a]) / (rates[90] / popov[90]) for a in ANGLES]
        degrees = np.linspace(45, 130)
        law = [Curve("simulation", np.degrees(list(angles.values())), factors)]
        law += [Curve("Popov's law", degrees, [popov_factor(math.radians(a)) for a in degrees], "line")]
        loss = [
            Curve(
                f"{a}°" if a else "half a free droplet",
                run.series["step"],
                run.series["evaporated_liquid"] / (1 if a else 2),
                "symbols",
                n,
            )
            for n, (a, run) in enumerate(runs.items())
        ]
        findings.panels += [
            Panel("contact angle θ, °", "f(θ)", law, "rate"),
            Panel("step", "evaporated mass", loss, "loss"),
        ]

    return lab.conclude(judge)
