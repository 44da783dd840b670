"""Time 3D, 2D and axisymmetric droplets in turns on one core: tools/run python tools/compare_flat.py"""

import math
import statistics
import time

from parallel_lbm import Simulation, build_case

ROUNDS, UPDATES = 15, 4e7
DOMAINS = {
    "3D": {"size": [128, 128, 128]},
    "2D": {"size": [256, 256, 1]},
    "axisymmetric": {"size": [128, 256, 1], "axisymmetric": True},
}


def droplet(domain):
    side = domain["size"][1]
    table = {
        "domain": domain,
        "fluid": {"density": {"liquid": 0.04, "gas": 0.7}},
        "fill": [{"sphere": {"radius": side / 4}, "density": {"liquid": 0.7, "gas": 0.04}}],
        "evaporation": [{"sphere": {"radius": side / 2 - 2}, "outside": True, "density": {"liquid": 0.02}}],
        "run": {"steps": 0},
    }
    return Simulation(build_case(table))


def mlups(simulation):
    sites = math.prod(simulation.case.domain.size)
    steps, started = math.ceil(UPDATES / sites), time.perf_counter()
    simulation.advance(steps)
    return steps * sites / (time.perf_counter() - started) / 1e6


simulations = {name: droplet(domain) for name, domain in DOMAINS.items()}
rounds = [{name: mlups(simulation) for name, simulation in simulations.items()} for _ in range(ROUNDS)]
for name in DOMAINS:
    rate = statistics.median(rates[name] for rates in rounds)
    ratio = statistics.median(rates[name] / rates["3D"] for rates in rounds)
    print(f"{name}: {rate:.0f} MLUPS, {ratio:.2f} times 3D")
