"""Results as the objects of pandas and xarray, neither of which has to be installed."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from ..case.values import AXES

DIMENSIONS = ("step", "z", "y", "x", "axis")


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise ModuleNotFoundError(f"to_{name} needs {name}: pip install {name}", name=name) from None


def as_data_frame(series: Mapping[str, np.ndarray]) -> Any:
    return _library("pandas").DataFrame(series)


def as_dataset(
    size: Sequence[int], steps: Sequence[int], fields_at: Callable[[int], Mapping[str, np.ndarray]]
) -> Any:
    xarray = _library("xarray")
    stacks: dict[str, np.ndarray] = {}
    for n, step in enumerate(steps):
        for name, field in fields_at(step).items():
            if name not in stacks:
                stacks[name] = np.empty((len(steps), *field.shape), field.dtype)
            stacks[name][n] = field
    centres = {axis: np.arange(n) + 0.5 for axis, n in zip(AXES, size, strict=True)}
    return xarray.Dataset(
        {name: (DIMENSIONS[: stack.ndim], stack) for name, stack in stacks.items()},
        {"step": np.array(steps, int), **centres, "axis": list(AXES)},
    )
