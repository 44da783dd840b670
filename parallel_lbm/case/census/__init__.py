"""What only a case's sites can show: their counts, broken rules, and regions that meet."""

from .counting import QUICK, Census, take_census

__all__ = ["QUICK", "Census", "take_census"]
