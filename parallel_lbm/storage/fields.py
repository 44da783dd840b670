"""Field files: VTKHDF image data, which ParaView opens as it is."""

from collections.abc import Iterable
from pathlib import Path

import h5py
import numpy as np

from ..case import Case
from ..parallel.team import Team
from ..version import __version__
from . import hdf5
from .hdf5 import Dataset, Piece

FORMAT_VERSION = 1
POINT_DATA = "VTKHDF/PointData"


def _dropped_axes(size: tuple[int, ...]) -> int:
    """How many leading axes of [z, y, x] VTK wants left out."""
    return 1 if size[2] == 1 else 0


def write_fields(team: Team, path: Path, case: Case, step: int, pieces: Iterable[Piece]) -> None:
    """Collective. Pieces are indexed [z, y, x], and those of the velocity [z, y, x, axis]."""
    size = case.domain.size
    drop = _dropped_axes(size)
    shape = size[::-1][drop:]
    datasets = {f"density_{name}": Dataset(shape) for name in case.fluid.components}
    datasets |= {"solid": Dataset(shape, "uint8"), "velocity": Dataset((*shape, 3))}

    def describe(file: h5py.File) -> None:
        file.create_group("VTKHDF").attrs.update(
            Version=[2, 0],
            Type=np.bytes_("ImageData"),
            WholeExtent=[limit for n in size for limit in (0, n - 1)],
            Origin=[0.5] * 3,
            Spacing=[1.0] * 3,
            Direction=np.eye(3).ravel(),
        )
        about = file.create_group("parallel_lbm")
        about.attrs.update(format_version=FORMAT_VERSION, version=__version__, step=step, case=case.to_toml())

    with hdf5.create(team, path, {f"{POINT_DATA}/{n}": d for n, d in datasets.items()}, describe) as writer:
        writer.write(Piece(f"{POINT_DATA}/{n}", start[drop:], data[(0,) * drop]) for n, start, data in pieces)


def read_fields(path: Path, region: tuple[slice, ...] = (slice(None),) * 3) -> dict[str, np.ndarray]:
    """Every field within a [z, y, x] region, with all three axes."""
    with hdf5.open_hdf5(path) as file:
        drop = 3 - file[POINT_DATA]["solid"].ndim
        return {name: dataset[region[drop:]][(None,) * drop] for name, dataset in file[POINT_DATA].items()}
