"""How a problem and its objective are described to users."""

from decimal import Decimal
from fractions import Fraction

from solvers.problems.decimals import Value, plain, scaled
from solvers.problems.features import Feature, Lag
from solvers.problems.model import Problem


def problem_type(problem: Problem) -> str:
    """One of the six types of Grimes and Hebrard (2015), "flexible job shop" or "mixed". It is stored."""
    match problem.features:
        case []:
            return "job shop"
        case [Feature.OPEN_JOBS] if len(problem.open_jobs) == sum(len(job) > 1 for job in problem.jobs):
            return "open shop"
        case [Feature.ALTERNATIVES]:
            return "flexible job shop"
        case [Feature.SETUP_TIMES]:
            return "setup times"
        case [Feature.TIME_LAGS]:
            lags = {lag for job in problem.lags or () for lag in job}
            return "no-wait" if lags == {Lag(0, 0)} else "time lags"
        case [Feature.EARLINESS_TARDINESS] | [Feature.RELEASE_DATES, Feature.EARLINESS_TARDINESS]:
            return "earliness/tardiness"
    return "mixed"


def objective_name(problem: Problem) -> str:
    return "cost" if problem.due_dates else "makespan"


def cost_scale(problem: Problem) -> Decimal | None:
    """The sum over jobs of weight × total duration, if each job has one weight and that sum is not zero."""
    if problem.due_dates is None or any(due.earliness != due.tardiness for due in problem.due_dates):
        return None
    total = sum(
        scaled(due.tardiness, problem.cost_places) * sum(duration for _, duration in job)
        for due, job in zip(problem.due_dates, problem.jobs, strict=True)
    )
    return plain(Decimal(problem.value(total))) or None


def normalised_cost(problem: Problem, cost: Value | None) -> float | None:
    """The figure that is published for Morton and Pentico's instances."""
    if cost is None or (scale := cost_scale(problem)) is None:
        return None
    return float(Fraction(cost) / Fraction(scale))
