"""Tells a flow that is too fast from the jolt with which sharp fills and reservoirs start."""

from math import hypot

from ..case import Case

JOLT_STEPS = 100
JOLT_SPEED = 1.0  # the most that a jolt is taken to add


def _strongest_gravity(case: Case) -> float:
    return max(hypot(*gravity) for gravity in case.fluid.gravity.values())


def judged_speed(case: Case, speed: float, step: int) -> float:
    """The speed, less what a jolt may have added. What gravity can account for is never put down to one."""
    age = step + case.run.equilibrate
    if age >= JOLT_STEPS and not (case.evaporation and 0 < step < JOLT_STEPS):
        return speed
    return max(speed - JOLT_SPEED, min(speed, _strongest_gravity(case) * min(age, JOLT_STEPS)))


def gravity_hint(case: Case) -> str:
    if not _strongest_gravity(case):
        return ""
    return "A likely cause is fluid.gravity: weaken it, or add a wall that holds the fluid back."
