"""Two kernels that do nothing useful as fast as they can, for the benchmark to compare with."""

from .layout import Layout
from .vector import Index, Pointer, loop, variables

CHAINS = 14  # independent of each other, to keep every pipeline busy; they still fit 16 registers


def arithmetic(layout: Layout, result: Pointer, rounds: Index) -> None:
    """Each round is CHAINS vector instructions: fused multiply-adds and additions, two to one."""
    chains, operand = variables(CHAINS), result[0]
    places = range(0, CHAINS * layout.lanes, layout.lanes)
    for place in places:
        chains[place] = operand + place
    for _ in loop(0, rounds):
        for n, place in enumerate(places):
            chains[place] = (
                chains[place] * operand + operand if n < 2 * CHAINS // 3 + 1 else chains[place] + operand
            )
    result[0] = sum(chains[place] for place in places)


def traffic(layout: Layout, values: Pointer, count: Index) -> None:
    """Reads and writes each value once, in place, as both schemes do."""
    for n in loop(0, count, layout.lanes):
        values.prefetch(n + 1024)
        values[n] += 1.0
