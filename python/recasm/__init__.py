"""Parallel sorts of NumPy arrays, and runs of recursive Abstract State Machines."""

from . import _library
from ._arrays import argsort, sort, sort_inplace
from ._models import Error, Outcome, outcome, run

__all__ = ["Error", "Outcome", "argsort", "outcome", "run", "sort", "sort_inplace"]
__version__ = _library.version
