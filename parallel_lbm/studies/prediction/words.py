"""Real quantities, in units that suit their size."""

import math

from .extrapolation import Prediction

COOLING = (
    "Real drops cool as they dry, and last longer than this: by a few per cent on a substrate that conducts "
    "heat well, and by much more on one that does not, or in free air."
)
# Each unit's size in SI, rising
TIMES = {"µs": 1e-6, "ms": 1e-3, "s": 1, "h": 3600}
LENGTHS = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3}
VOLUMES = {"fL": 1e-18, "pL": 1e-15, "nL": 1e-12, "µL": 1e-9, "mL": 1e-6}


def unit_for(value: float, units: dict[str, float]) -> tuple[str, float]:
    """The largest of which there is at least a half; but seconds go up to two hours."""
    fitting = [(unit, size) for unit, size in units.items() if value >= size * (2 if unit == "h" else 0.5)]
    return fitting[-1] if fitting else next(iter(units.items()))


def in_words(value: float, units: dict[str, float]) -> str:
    unit, size = unit_for(value, units)
    return f"{value / size:.4g} {unit}"


def lifetime_in_words(prediction: Prediction) -> str:
    """With two digits of its error."""
    unit, size = unit_for(prediction.lifetime, TIMES)
    lifetime = prediction.lifetime / size
    error = prediction.error * lifetime
    digits = 1 - math.floor(math.log10(error))
    return (
        " ± ".join(f"{round(value, digits):.{max(digits, 0)}f}" for value in (lifetime, error)) + f" {unit}"
    )
