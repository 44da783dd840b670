"""A value that may change with the step: a number, or [step, value] pairs joined by straight lines."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import TypeAdapter, WrapValidator

from .values import Count, NonNegative

MOST_PAIRS = 10_000
Pairs = tuple[tuple[Count, NonNegative], ...]
_NUMBER: TypeAdapter[float] = TypeAdapter(NonNegative, config={"allow_inf_nan": False})
_PAIRS: TypeAdapter[Pairs] = TypeAdapter(Pairs, config={"allow_inf_nan": False})


def _number_or_pairs(given: Any, _: Any) -> float | Pairs:
    """Picks the form first, so that an error speaks of that form alone."""
    if not isinstance(given, list | tuple):
        return _NUMBER.validate_python(given)
    if not given or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in given):
        raise ValueError("must be a number, or a list of [step, value] pairs such as [[0, 0.02], [5000, 0]]")
    if len(given) > MOST_PAIRS:
        raise ValueError(f"a schedule may have at most {MOST_PAIRS} pairs, not {len(given)}")
    pairs = _PAIRS.validate_python(given)
    for (earlier, _), (later, _) in pairwise(pairs):
        if later <= earlier:
            raise ValueError(
                f"the steps must rise, but {later} follows {earlier}; for a jump, use two steps in a row"
            )
    return pairs


Scheduled = Annotated[float | Pairs, WrapValidator(_number_or_pairs)]


def pairs_of(value: float | Pairs) -> Pairs:
    return value if isinstance(value, tuple) else ((0, value),)


def curve_of(value: float | Pairs) -> Callable[[Any], Any]:
    """The value by step, or by an array of steps. It is level before the first pair and after the last."""
    steps, values = np.array(pairs_of(value), float).T.copy()
    return partial(np.interp, xp=steps, fp=values)
