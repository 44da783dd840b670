"""The validated, immutable description of a run."""

from .errors import CaseError
from .reading import build_case, load_case
from .schema import Case

__all__ = ["Case", "CaseError", "build_case", "load_case"]
