"""D3Q19: the one table of directions and weights. Directions are (x, y, z)."""

from itertools import product

Direction = tuple[int, ...]

REST: Direction = (0, 0, 0)
# The order is that of the distributions in a checkpoint, and of the bits that mark links into walls.
DIRECTIONS: tuple[Direction, ...] = tuple(e for e in product((-1, 0, 1), repeat=3) if sum(map(abs, e)) < 3)
LINKS = tuple(e for e in DIRECTIONS if e != REST)

# The rest weight is 1/3, rounded so that the weights add up to exactly 1: otherwise mass would drift.
WEIGHTS = {e: (1 - 24 * (1 / 36), 1 / 18, 1 / 36)[sum(map(abs, e))] for e in DIRECTIONS}


def opposite(e: Direction) -> Direction:
    return tuple(-step for step in e)


def reflected(e: Direction, axis: int) -> Direction:
    return tuple(-step if a == axis else step for a, step in enumerate(e))
