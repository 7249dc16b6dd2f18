"""Runs complete solvers on small problems, and on the published optima of variants."""

import csv
from decimal import Decimal

from solvers import load_instance
from solvers.contract.limits import Limits
from solvers.running.run import RunSpec
from tests.solvers.running.suite.cases import run_to_end
from tests.support import shared

_FILES = {
    "standard": "jobshop/{}.txt",
    "morton-pentico": "morton-pentico/{}.flt",
    "beck-refalo": "beck-refalo/{}",
}


def spec_of(solver, problem, seed=0, work=20_000_000_000, initial=(), **parameters):
    return RunSpec(problem, solver, parameters, seed, Limits(work_limit=work), initial)


def proved(solver, problem, seed=0, **parameters):
    """The optimum that the solver proves, or None for a proof that there is no schedule."""
    outcome = run_to_end(spec_of(solver, problem, seed, **parameters))
    assert outcome.status in ("optimal", "infeasible"), problem
    return outcome.best and outcome.best.objective


def published(name, max_lag=""):
    """A problem of variant-optima.csv, and its optimum."""
    with open(shared("reference/variant-optima.csv"), newline="") as file:
        [row] = (row for row in csv.DictReader(file) if (row["instance"], row["max_lag"]) == (name, max_lag))
    path = shared("instances/" + _FILES[row["format"]].format(name))
    return load_instance(path, row["format"], max_lag=max_lag or None).problem, Decimal(row["optimum"])
