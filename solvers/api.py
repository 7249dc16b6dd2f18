"""Solves one instance in this process."""

import logging
import os
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solvers.contract.limits import Limits, parse_seconds, parse_target
from solvers.errors import InputError
from solvers.files.catalogue import Instance, load_instance
from solvers.files.catalogue.loading import variant
from solvers.files.formats.tables.roles import Columns
from solvers.problems.checker import verify
from solvers.problems.decimals import Value
from solvers.problems.lags import Beta, with_max_lag
from solvers.problems.model import Problem
from solvers.problems.schedule import Row, schedule_rows
from solvers.problems.summary import normalised_cost, problem_type
from solvers.running.available import available_cores
from solvers.running.registry import AUTO, given_solver, solver_class
from solvers.running.run import Run, RunSpec, Status
from solvers.running.start import Start, initial_solutions
from solvers.running.warming import compiling_ahead

DEFAULT_TIME_LIMIT = 10.0
_SLICE_SECONDS = 0.1
_BULKY = ("problem", "starts", "machines")


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of a run. Its schedule has passed the checker."""

    instance: str | None  # None for a bare `Problem`
    solver: str  # for `auto`, the solver that it chose
    parameters: dict[str, Any]  # with the defaults filled in
    seed: int
    cores: int = 1
    status: Status
    objective: Value | None  # None where no schedule was found; a `Decimal` where costs have fractions
    lower_bound: Value
    cpu_seconds: float  # of all cores, like the work
    work: int
    problem: Problem = field(repr=False)
    starts: tuple[int, ...] = field(repr=False)  # of each operation, job by job
    machines: tuple[int, ...] = field(default=(), repr=False)  # likewise

    @property
    def schedule(self) -> list[Row]:
        return schedule_rows(self.problem, self.starts, self.machines or None) if self.starts else []

    @property
    def problem_type(self) -> str:
        return problem_type(self.problem)

    @property
    def normalised_cost(self) -> float | None:
        """The cost over the sum of each job's weight × total duration, where a job's two costs are equal."""
        return normalised_cost(self.problem, self.objective)

    def to_data(self) -> dict[str, Any]:
        """What `makespan solve --json` prints."""
        figures = {name: value for name, value in vars(self).items() if name not in _BULKY}
        return {
            **figures,
            "problem_type": self.problem_type,
            "normalised_cost": self.normalised_cost,
            "schedule": [row._asdict() for row in self.schedule],
        }


def solve(
    instance: Problem | Instance | str | os.PathLike[str],
    solver: str | Callable[..., Any] = AUTO,
    *,
    parameters: Mapping[str, Any] | None = None,
    seed: int = 1,
    time_limit: float | str | None = None,
    work_limit: int | None = None,
    target: Value | float | str | None = None,
    cores: int = 1,
    format: str | None = None,
    columns: Columns = None,
    max_lag: Beta | None = None,
    start: Start | Result | None = None,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """Solves a problem, an instance of the catalogue, or a file. Raises `InputError` for a bad argument.

    `solver` is a name, `FILE.py:NAME`, or your own function or subclass of `Solver`.
    `time_limit` is CPU time, in seconds or as text such as "5m". With neither limit it is 10 seconds.
    Each of several `cores` has the whole limit. A seed, a work limit and their number give one result.
    The result is never worse than `start`: a schedule file, a result, or start times job by job.
    `callback` gets the result so far when it has improved, and ends the search by returning True.
    """
    if isinstance(instance, str | os.PathLike):
        instance = load_instance(instance, format, columns=columns)
    if not isinstance(instance, Problem | Instance):
        raise InputError(f"expected a Problem, an instance's name or a path, not a {type(instance).__name__}")
    instance = (
        variant(instance, max_lag) if isinstance(instance, Instance) else with_max_lag(instance, max_lag)
    )
    name, problem = (instance.name, instance.problem) if isinstance(instance, Instance) else (None, instance)
    limits = limits_or_default(time_limit, work_limit, target)
    if isinstance(start, Result):
        initial = initial_solutions(problem, start.starts, start.machines if problem.alternatives else None)
    else:
        initial = initial_solutions(problem, start)
    spec = RunSpec(problem, given_solver(solver), parameters or {}, seed, limits, initial, cores=cores)
    told: tuple[Value | None, Value] = (None, 0)
    with closing(search(name, spec)) as results:
        for result in results:
            if callback is not None and (result.objective, result.lower_bound) != told:
                told = (result.objective, result.lower_bound)
                if (answer := callback(result)) is True or answer is np.True_:
                    break
    return result


def limits_or_default(
    time_limit: float | str | None, work_limit: int | None, target: Value | float | str | None
) -> Limits:
    target = None if target is None else parse_target(target)
    if time_limit is None:
        return Limits(DEFAULT_TIME_LIMIT if work_limit is None else None, work_limit, target)
    return Limits(parse_seconds(time_limit), work_limit, target)


def search(
    name: str | None,
    spec: RunSpec,
    interrupted: Callable[[], bool] = lambda: False,
    begun: Callable[[Run], object] = bool,
) -> Generator[Result, None, None]:
    """The result so far: after the first step, several times a second, and at the end.

    `begun` is given the run, for whatever else is wanted of it afterwards.
    """
    kind = solver_class(spec.solver, spec.problem)
    parameters = kind.parameters_type.parse(str(spec.solver), spec.parameters).model_dump(mode="json")
    checked, starts, machines, seconds = None, (), (), 0.0
    with compiling_ahead(spec), closing(Run(spec)) as run:
        begun(run)
        if spec.cores > (available := available_cores()):
            logging.getLogger("makespan").warning(
                "Only %d cores are here, so the search will take longer.", available
            )
        while not (run.finished or interrupted()):
            part = run.advance(seconds, interrupted)
            seconds = _SLICE_SECONDS
            if part.best is not None and part.best is not checked:
                verify(spec.problem, part.best)
                checked, starts = part.best, tuple(part.best.starts.tolist())
                chosen = spec.problem.machine if checked.machines is None else checked.machines
                machines = tuple(chosen.tolist())
            yield Result(
                instance=name,
                solver=kind.name,
                parameters=parameters,
                seed=spec.seed,
                cores=spec.cores,
                status=part.status,
                objective=spec.problem.value(part.best.objective) if part.best else None,
                lower_bound=spec.problem.value(part.lower_bound),
                cpu_seconds=part.cpu_seconds,
                work=int(part.work),
                problem=spec.problem,
                starts=starts,
                machines=machines,
            )
