"""The names that programs import from `solvers.catalogue`. New ones take them from `makespan`."""

from solvers.files.catalogue import *  # noqa: F403
from solvers.files.catalogue import __all__ as __all__
