"""Checkpoints: the whole domain's state, whatever the layout that wrote it, with checksums."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..case import CaseError
from ..case.geometry import slabs
from ..parallel.team import Team
from ..version import __version__
from . import hdf5
from .hdf5 import Dataset, Piece

FORMAT_VERSION = 1
STATE = ("moments", "distributions")
WORD = 1 << 64


@dataclass(frozen=True)
class Header:
    step: int  # negative during equilibration
    case: str
    physics: dict[str, Any]
    evaporated: list[list[float]]  # by rank, so that the same layout goes on adding in the same order
    level: float
    series: str


def _checksum(piece: Piece, shape: Sequence[int]) -> int:
    """A sum over the values, each mixed with its place, so that pieces add up in any order."""
    place = np.zeros((), np.uint64)
    for span, n in zip(piece.region, shape, strict=True):
        place = place[..., None] * np.uint64(n) + np.arange(span.start, span.stop, dtype=np.uint64)
    words = np.ascontiguousarray(piece.data).view(np.uint64) + place
    words *= np.uint64(0x9E3779B97F4A7C15)
    words ^= words >> np.uint64(32)
    words *= place * np.uint64(2) + np.uint64(1)
    return int(words.sum())


def _digest(header: bytes, parts: Iterable[int]) -> bytes:
    return hashlib.sha256(header + (sum(parts) % WORD).to_bytes(8, "little")).digest()


def write_checkpoint(
    team: Team, path: Path, header: Header, shapes: Mapping[str, tuple[int, ...]], pieces: Iterable[Piece]
) -> None:
    """Collective. Only rank 0's header is used."""
    text = json.dumps(asdict(header)).encode() if team.leads else b""
    datasets = {name: Dataset(shape) for name, shape in shapes.items()}
    datasets |= {"header": Dataset((team.gather(len(text))[0],), "uint8"), "digest": Dataset((32,), "uint8")}
    checksums = []

    def counted(piece: Piece) -> Piece:
        checksums.append(_checksum(piece, shapes[piece.name]))
        return piece

    def describe(file: h5py.File) -> None:
        file.attrs.update(format_version=FORMAT_VERSION, version=np.bytes_(__version__), step=header.step)

    # From HDF5's 1.8 format on, its own structures carry checksums too.
    with hdf5.create(team, path, datasets, describe, libver=("v108", "v108")) as writer:
        writer.write(map(counted, pieces))
        closing = {"header": text, "digest": _digest(text, team.gather(sum(checksums)))}
        writer.write(
            Piece(name, (0,), np.frombuffer(data, np.uint8)) for name, data in closing.items() if team.leads
        )


def _damaged(path: Path, symptom: object) -> CaseError:
    return CaseError(
        f"{path} is damaged ({symptom}). Put a good copy in its place (start.h5 will do for checkpoint.h5), "
        "or start again with --overwrite."
    )


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    try:
        with hdf5.open_hdf5(path) as file:
            yield file
    except CaseError:
        raise
    except PermissionError:
        raise CaseError(f"cannot read {path}: permission denied") from None
    except (OSError, KeyError, RuntimeError, ValueError) as error:
        raise _damaged(path, error) from None


def verified_header(team: Team, path: Path) -> Header:
    """Collective. The ranks share the reading of the whole file."""

    def read_share() -> tuple[bytes, bytes, int]:
        with opened(path) as file:
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise CaseError(f"{path} has format version {version}; upgrade parallel_lbm to open it")
            total = 0
            for name in (name for name in STATE if name in file):
                shape = file[name].shape
                parts = [(i, z) for i in np.ndindex(shape[:-3]) for z in slabs(shape[:-4:-1])]
                for index, planes in parts[team.rank :: team.size]:
                    data = file[name][(*index, planes)][(None,) * len(index)]
                    total += _checksum(Piece(name, (*index, planes.start, 0, 0), data), shape)
            return file["header"][()].tobytes(), file["digest"][()].tobytes(), total

    text, digest, total = team.together(read_share)
    expected = _digest(text, team.gather(total))

    def compare() -> Header:
        if digest != expected:
            raise _damaged(path, "its contents do not match their checksum")
        return Header(**json.loads(text))

    return team.together(compare)


def checkpoint_bytes(size: Sequence[int], components: int, distributions: bool) -> int:
    return 8 * prod(size) * (components + 3 + 19 * components * distributions)
