"""The case with spheres that the tests of outputs share, so that its kernels are compiled once."""

from support import GAS, LIQUID

# One sphere lies across a periodic face, and one between the blocks of two ranks.
SUSPENSION = {
    "domain": {"size": [16, 14, 20]},
    "fluid": {"density": GAS},
    "wall": [{"box": {"z": [0, 1]}}],
    "fill": [{"box": {"z": [0, 10]}, "density": LIQUID}],
    "particles": [
        {"radius": 2.5, "centers": [[8.1, 7.2, 15.3], [0.4, 3.1, 4.7]], "velocity": [-0.08, 0.02, 0]},
        {"radius": 3.2, "centers": [[8.3, 8.1, 8.2]], "force": [0, 0.1, -0.2]},
    ],
    "run": {"equilibrate": 3, "steps": 12},
    "output": {"series_every": 5, "fields_every": 4},
}
