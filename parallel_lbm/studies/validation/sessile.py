"""Droplets on a wall evaporate as half a free one does at 90°, and as Popov's law says at other angles."""

import math

import numpy as np

from ...storage.results import Results
from ...theory.isobaric_droplet import STAIRCASE, VAPOUR_OFFSET, RestingDroplet
from ...theory.mixture import Mixture
from ...theory.sessile import sessile_conductance
from ..figures import Curve, Panel
from ..sampling import cut, droplet_and_other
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


def drying_rate(results: Results) -> float:
    """Of the droplet's volume. The reservoir's own rate includes vapour that is still draining."""
    return -np.polyfit(in_window(results, "step"), in_window(results, "volume"), 1)[0]


def mean_cap(results: Results) -> tuple[float, float]:
    """The contact radius, and the angle in radians."""
    return in_window(results, "contact_radius").mean(), math.radians(
        in_window(results, "contact_angle").mean()
    )


def sharp_law(results: Results) -> float:
    """Popov's rate over Q, for the measured cap."""
    return sessile_conductance(*mean_cap(results), RESERVOIR_RADIUS)


def diffuse_law(results: Results) -> float:
    """Popov's rate for the cap on which the vapour is saturated, d further out, with its own Q."""
    contact_radius, angle = mean_cap(results)
    radius = contact_radius / math.sin(angle)
    outer = radius + VAPOUR_OFFSET
    outer_angle = math.acos(radius * math.cos(angle) / outer)
    above = cut(results, WINDOW[1], [], (SIDE // 2, SIDE // 2, RESERVOIR_RADIUS - 5))
    pressure = Mixture().pressure(*droplet_and_other(results.case, above))
    drive = Mixture().isobaric_drive(RestingDroplet().minority(radius, pressure), HELD, pressure)
    return drive * sessile_conductance(
        outer * math.sin(outer_angle), outer_angle, RESERVOIR_RADIUS + STAIRCASE
    )


def study(lab: Lab) -> Findings:
    runs = lab.run("sessile", {angle: droplet(angle) for angle in (None, *ANGLES)})

    def judge(findings: Findings) -> None:
        findings.check(
            "90°: rate over half a free droplet's",
            2 * drying_rate(runs[90]) / drying_rate(runs[None]),
            1,
            0.05,
        )
        measured, diffuse, sharp = (
            [rate(runs[angle]) / rate(runs[90]) for angle in ANGLES]
            for rate in (drying_rate, diffuse_law, sharp_law)
        )
        for n in (0, 2):
            label = f"{ANGLES[n]}°: rate over that at 90°, against Popov's law"
            findings.check(f"{label} for a diffuse interface", measured[n], diffuse[n], 0.05 * diffuse[n])
            findings.check(f"{label} for a sharp one", measured[n], sharp[n])

        rates = [
            Curve("simulation", ANGLES, measured),
            Curve("Popov's law, diffuse", ANGLES, diffuse, "line"),
        ]
        rates += [Curve("Popov's law, sharp", ANGLES, sharp, "dashed")]
        loss = Panel("step", "volume lost", title="loss")
        for n, (angle, run) in enumerate(runs.items()):
            label, share = (f"{angle}°", 1) if angle else ("half a free droplet", 0.5)
            volume = share * run.series["volume"]
            loss.curves.append(Curve(label, run.series["step"], volume[0] - volume, "symbols", n))
        findings.panels += [Panel("contact angle, °", "rate over that at 90°", rates, "rate"), loss]

    return lab.conclude(judge)
