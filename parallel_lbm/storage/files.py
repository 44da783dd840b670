"""Files that appear under their final name only when they are whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PARTIAL = ".partial"


def partial_path(path: Path) -> Path:
    return path.with_name(f".{path.name}{PARTIAL}")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def publish(path: Path) -> None:
    """Rename the partial file, once it is safely on disk."""
    _sync(partial_path(path))
    partial_path(path).replace(path)
    with suppress(OSError):  # not every file system syncs directories
        _sync(path.parent)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yields the partial file's path. A failure removes that file, and is reported under the final name."""
    try:
        yield partial_path(path)
    except BaseException as error:
        with suppress(OSError):
            partial_path(path).unlink()
        if isinstance(error, OSError):
            error.filename = str(path)
        raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    with writing(path) as partial:
        yield partial
        publish(path)


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(data)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")
