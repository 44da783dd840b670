"""What every theory asks of a case."""

import numpy as np

from ...case import Case
from ...theory.mixture import Mixture


class NotCovered(Exception):
    """No theory applies, for the reason given."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise NotCovered(reason)


def mixture_of(case: Case) -> Mixture:
    fluid = case.fluid
    require(len(fluid.components) == 2, "the theory is for two components")
    require(fluid.forcing == "shift", "the theory is for shift forcing")
    require(not np.any(list(fluid.gravity.values())), "the theory has no gravity")
    require(not np.diagonal(fluid.coupling).any(), "the theory has no coupling of a component with itself")
    require(len(set(fluid.tau)) == 1, "the theory needs one tau for both components")
    require(len(case.evaporation) == 1, "the theory needs exactly one reservoir")
    [reservoir] = case.evaporation
    require(
        reservoir.balance and tuple(case.held_by(reservoir)) == fluid.droplet,
        f"the theory needs a reservoir that holds {fluid.droplet[0]} and is balanced by the other component",
    )
    return Mixture(fluid.coupling[0][1], fluid.tau[0])


def held_density(case: Case) -> float:
    return case.held_by(case.evaporation[0])[case.fluid.droplet[0]]


def require_known_interface(case: Case) -> None:
    require(
        mixture_of(case) == Mixture(),
        "the interface's width and tension are known only for coupling 3.6 and tau 1",
    )
    require(
        case.run.equilibrate or case.run.start_from,
        "the theory starts from equilibrium, but run.equilibrate is 0",
    )
