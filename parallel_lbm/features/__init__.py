"""What only some cases have. The engine calls each through `Feature`, and knows none of them."""

from .feature import Feature
from .mass_budget import MassBudget
from .moving_walls import MovingWalls
from .open_air import OpenAir
from .openings import Openings
from .particles import Particles
from .schedules import Schedules
from .sticking import Sticking
from .tremor import Tremor
from .units import PhysicalColumns

FEATURES: tuple[type[Feature], ...] = (
    Sticking,
    Schedules,
    OpenAir,
    MovingWalls,
    Openings,
    PhysicalColumns,
    Particles,
    MassBudget,
    Tremor,
)

__all__ = ["FEATURES", "Feature"]
