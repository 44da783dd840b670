"""Print the tables of stepping/wetting.py: tools/run python tools/calibrate_wetting.py [TABLE...]"""

import math
import sys

import numpy as np

from parallel_lbm.case import build_case
from parallel_lbm.parallel.team import Team
from parallel_lbm.running.engine import Engine
from parallel_lbm.stepping import walls
from parallel_lbm.stepping.plan import Plan
from parallel_lbm.studies.validation import caps

SLOPES = (1.5, 1.3, 1.0, 0.5, -0.5, -1.0, -1.3, -1.6)
DIAGONAL_SLOPES = (2.2, 1.6, 1.0, 0.5, -0.5, -1.0, -1.6, -2.2)
FLOORS = {"STRAIGHT": ("2D", 28), "REVOLVED": ("axisymmetric", 28), "ROUND": ("3D", 21)}
STEPS, SETTLED = 2000, 0.1


def settled_angle(name, slope):
    walls.wall_slope = lambda *_: slope
    guess = 90 - 42 * slope
    if name == "DIAGONAL":
        guess = math.degrees(math.atan2(1, slope))
        table = caps.on_a_round_wall(caps.FAR, 45, guess, guess, 22)
    else:
        kind, size = FLOORS[name]
        table = caps.on_a_floor(kind, guess, guess, size, headroom=size)  # between a low ceiling and none
    engine = Engine(Plan.of(build_case(table | {"run": {"steps": 0}}), 1), Team(), print)
    angles = [np.inf, -np.inf]
    while np.ptp(angles[-3:]) > 2 * SETTLED:
        engine.advance_to(engine.step + STEPS)
        if name == "DIAGONAL":
            angles.append(
                caps.angle_on_a_round_wall(np.subtract(*engine.block.density), table["wall"][0]["cylinder"])
            )
        else:
            angles.append(engine.measure()["contact_angle"])
    return round(angles[-1], 1)


for name in sys.argv[1:] or (*FLOORS, "DIAGONAL"):
    slopes = DIAGONAL_SLOPES if name == "DIAGONAL" else SLOPES
    print(name, "=", {slope: settled_angle(name, slope) for slope in slopes}, flush=True)
