"""A lattice Boltzmann solver for evaporating and condensing films and droplets, on MPI."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

if TYPE_CHECKING:
    from .case import load_case
    from .running.simulation import Simulation
    from .storage.results import open_results

__all__ = ["Simulation", "load_case", "open_results"]

# Imported on first use, so that reading results starts neither Numba nor MPI.
_HOMES = {"Simulation": ".running.simulation", "load_case": ".case", "open_results": ".storage.results"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
