# The types of `makespan`. The wheel has this file as makespan-stubs/__init__.pyi.

from scheduler_jobs import *  # noqa: F403
from solvers import *  # noqa: F403
from solvers.catalogue import random_shop as random_shop
from solvers.catalogue import workflow_shop as workflow_shop
