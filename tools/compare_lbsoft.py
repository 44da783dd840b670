"""Time parallel_lbm and LBsoft on LBsoft's case 64_20perc, in turns, on one core.

    git clone https://github.com/copmat/LBsoft
    make -C LBsoft/source seq FC=gfortran CC=gcc EX=built.x EXE=main.x CFLAGS="-O2 -cpp -c" \\
        FFLAGS="-O3 -march=native -cpp -I. -c" LDFLAGS=-o
    tools/run python tools/compare_lbsoft.py LBsoft

Both have 137 spheres of radius 4.5 at the same centres, in two components that demix in 64³ sites at τ = 1.
LBsoft writes no fields, and its start is not counted. parallel_lbm is timed once its spheres move.
"""

import argparse
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from parallel_lbm import Simulation
from parallel_lbm.case import build_case

SIDE, FEW, MANY, OUR_STEPS = 64, 2, 32, 100


def suspension(centres: np.ndarray, precision: str) -> Simulation:
    spheres = {"radius": 4.5, "centers": (centres - 0.5).tolist(), "contact_angle": 108, "density": 1.24}
    table = {
        "domain": {"size": [SIDE] * 3},
        "fluid": {"density": {"oil": 0.37, "water": 0.37}},
        "fill": [{"box": {}, "noise": 0.01}],
        "particles": [spheres],
        "run": {"steps": 0, "precision": precision},
    }
    return Simulation(build_case(table))


def their_seconds(program: Path, case: Path, steps: int) -> float:
    with tempfile.TemporaryDirectory() as directory:
        shutil.copy(case / "input.xyz", directory)
        text = re.sub(r"(?m)^(print vtk|print xyz|diagnostic).*\n", "", (case / "input.dat").read_text())
        Path(directory, "input.dat").write_text(re.sub(r"(?m)^steps .*", f"steps {steps}", text))
        started = time.perf_counter()
        subprocess.run([program], cwd=directory, check=True, capture_output=True)
        return time.perf_counter() - started


def our_seconds(simulation: Simulation) -> float:
    started = time.perf_counter()
    simulation.advance(OUR_STEPS)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("clone", type=Path)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    program, case = options.clone.resolve() / "source" / "main.x", options.clone / "test_cases" / "64_20perc"
    centres = np.loadtxt(case / "input.xyz", skiprows=2, usecols=(1, 2, 3))
    ours = {precision: suspension(centres, precision) for precision in ("double", "single")}
    for simulation in ours.values():
        simulation.advance(200)
    rates: dict[str, list[float]] = {name: [] for name in ("LBsoft", *ours)}
    for _ in range(options.rounds):
        seconds = their_seconds(program, case, MANY) - their_seconds(program, case, FEW)
        rates["LBsoft"].append(SIDE**3 * (MANY - FEW) / seconds / 1e6)
        for precision, simulation in ours.items():
            rates[precision].append(SIDE**3 * OUR_STEPS / our_seconds(simulation) / 1e6)
    for name, values in rates.items():
        ratios = sorted(np.divide(values, rates["LBsoft"]))
        print(
            f"{name}: {statistics.median(values):.2f} MLUPS; over LBsoft by round: "
            f"median {statistics.median(ratios):.1f}, from {ratios[0]:.1f} to {ratios[-1]:.1f}"
        )


if __name__ == "__main__":
    main()
