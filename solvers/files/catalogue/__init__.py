"""Instances by name or by path, and the best known bounds of the public benchmarks."""

from solvers.files.catalogue.benchmarks import Bounds, known_bounds
from solvers.files.catalogue.generated import random_shop, workflow_shop
from solvers.files.catalogue.generator import taillard_problem
from solvers.files.catalogue.loading import Instance, load_instance, save_instance
from solvers.files.catalogue.specs import expand_instances

__all__ = [
    "Bounds",
    "Instance",
    "expand_instances",
    "known_bounds",
    "load_instance",
    "random_shop",
    "save_instance",
    "taillard_problem",
    "workflow_shop",
]
