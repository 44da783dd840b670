"""One rank finds its way through the geometry files, so that the others go straight to their own parts."""

from .file_shape import FileShape
from .plane_cache import Source
from .readers import InMemory
from .schema import Case


def open_files(case: Case) -> dict[str, Source]:
    """By the key of each region that has a file."""
    return {key: shape.source(case.domain.size) for key, shape in file_shapes(case).items()}


def adopt_files(case: Case, sources: dict[str, Source]) -> None:
    for key, shape in file_shapes(case).items():
        shape.adopt(sources[key], case.domain.size)


def arrays_of(case: Case) -> list[InMemory]:
    """Those that stand for files."""
    return [shape.file for shape in file_shapes(case).values() if isinstance(shape.file, InMemory)]


def file_shapes(case: Case) -> dict[str, FileShape]:
    scattered = ((f"particles.{n}", table) for n, table in enumerate(case.particles) if table.count)
    regions = (*case.regions(), *scattered)
    return {key: region.shape for key, region in regions if isinstance(region.shape, FileShape)}
