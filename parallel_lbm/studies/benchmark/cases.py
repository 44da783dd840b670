"""The cases that are timed."""

from typing import Any

import numpy as np

from ...case import Case, build_case
from ..validation.film import film
from ..validation.lab import LIQUID, VAPOUR

GRAINS = 315  # spheres of a twelfth of the side, which fill about half of the domain


def benchmark_case(geometry: str, size: tuple[int, ...], tau: float = 1.0, scheme: str = "auto") -> Case:
    side = min(size)
    table: dict[str, Any] = {
        "domain": {"size": size},
        "fill": [{"sphere": {"radius": side / 4}, "density": LIQUID}],
        "evaporation": [{"sphere": {"radius": side / 2 - 2}, "outside": True, "density": {"liquid": 0.02}}],
    }
    if geometry == "wall":
        table["wall"] = [{"box": {"z": [0, 2]}, "contact_angle": 60}]
        table["fill"][0]["sphere"]["center"] = [size[0] / 2, size[1] / 2, 2]
    elif geometry == "porous":
        centres = np.random.default_rng(0).random((round(GRAINS * np.prod(size) / side**3), 3)) * size
        table["wall"] = [{"sphere": {"center": centre, "radius": side / 12}} for centre in centres.tolist()]
    elif geometry == "film":
        table = film(0.03, width=4, length=size[0], thickness=size[0] // 2)
    return build_case(
        table | {"fluid": {"density": VAPOUR, "tau": tau}, "run": {"steps": 0, "scheme": scheme}}
    )
