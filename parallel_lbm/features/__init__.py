"""What only some cases have. The engine calls each through `Feature`, and knows none of them."""

from .feature import Feature
from .open_air import OpenAir
from .schedules import Schedules
from .sticking import Sticking
from .units import PhysicalColumns

FEATURES: tuple[type[Feature], ...] = (Sticking, Schedules, OpenAir, PhysicalColumns)

__all__ = ["FEATURES", "Feature"]
