"""Where the spheres start. No rank learns of more than those near its block, and the ranks change nothing."""

from .placing import Placed, place

__all__ = ["Placed", "place"]
