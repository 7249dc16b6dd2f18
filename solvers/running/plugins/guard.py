"""Stands between a user's class and its run, so that only checked, plain values get through."""

import inspect
import math
import operator
import resource
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar

from solvers.contract import checkpoint
from solvers.contract.events import Change, Improvement, Measurement, PoolChange
from solvers.contract.parameters import Parameters
from solvers.contract.solver import Ledger, Solver, State
from solvers.errors import MAX_INTEGER, Failure, InputError
from solvers.problems.checker import InvalidSchedule, solution_of, verify
from solvers.problems.features import Feature
from solvers.problems.model import Problem, Solution
from solvers.running.plugins.code import Raised, describe, own_traceback

_MAX_SLOT = 2**31 - 1  # the most that the database holds


class FalseBound(Failure):
    """A user's bound is refuted. Nothing that the run has proved or saved can be trusted."""


def guarded_class(name: str, kind: type[Solver[Any]]) -> type[Solver[Any]]:
    if inspect.isabstract(kind):
        raise InputError(f"{name} lacks these methods: {', '.join(sorted(kind.__abstractmethods__))}")
    parameters = getattr(kind, "parameters_type", Parameters)
    if not (inspect.isclass(parameters) and issubclass(parameters, Parameters)):
        raise InputError(f"the parameters_type of {name} must be a subclass of makespan.Parameters")
    members = {
        "__doc__": kind.__doc__,
        "name": name,
        "kind": kind,
        "parameters_type": _keeping_defaults(parameters),
        "handles": features(name, kind.handles),
        "state_version": kind.state_version,
        "repeatable": bool(kind.repeatable),
    }
    return type(kind.__name__, (_Guarded,), members)


def features(solver: str, names: Any) -> frozenset[Feature]:
    try:
        return frozenset(map(Feature, names))
    except (TypeError, ValueError):
        valid = ", ".join(f'"{feature}"' for feature in Feature)
        raise InputError(f"{solver}: handles must be a list of some of {valid}, not {names!r}") from None


def accept_bound(ledger: Ledger, solver: str, problem: Problem, bound: int = 0) -> None:
    """Raises the bound, unless a schedule in hand refutes it, or one that is sure to exist."""
    ledger.raise_bound(min(bound, MAX_INTEGER))
    if ledger.best is not None and ledger.lower_bound > ledger.best.objective:
        held = str(problem.value(ledger.best.objective))
    elif ledger.lower_bound > problem.ceiling and not _may_be_infeasible(problem):
        held = f"at most {problem.value(problem.ceiling)}"
    else:
        return
    claimed = problem.value(ledger.lower_bound)
    raise FalseBound(f"{solver} claims a lower bound of {claimed}, but there is a schedule of {held}")


def _keeping_defaults(declared: type[Parameters]) -> type[Parameters]:
    """A campaign stores every default, and its runs parse them again.

    pydantic lets a default break its field's type, as `depth: int = None` does, so these are not parsed.
    """

    def parse(cls: type[Parameters], solver: str, values: Mapping[str, object]) -> Parameters:
        defaults = declared.model_construct().model_dump(mode="json", warnings=False)
        given = {
            key: value
            for key, value in values.items()
            if key not in defaults or (type(value), value) != (type(defaults[key]), defaults[key])
        }
        return declared.parse(solver, given)

    return type(declared.__name__, (declared,), {"parse": classmethod(parse), "__module__": __name__})


def _may_be_infeasible(problem: Problem) -> bool:
    return bool(problem.fixed or (problem.lags and problem.setups))


@dataclass
class _CheckingLedger(Ledger):
    """Copies each schedule as it comes, so the solver may go on changing its own."""

    problem: Problem = field(kw_only=True)

    def offer(self, solution: Solution) -> None:
        if not isinstance(solution, Solution) or self.improves(solution.objective):
            super().offer(self._checked(solution))

    def raise_bound(self, bound: int) -> None:
        super().raise_bound(operator.index(bound))

    def record(self, change: Change) -> None:
        match change:
            case PoolChange(slot, solution):
                if not 0 <= operator.index(slot) <= _MAX_SLOT:
                    raise ValueError(f"a pool's slot must be from 0 to 2^31 - 1, not {slot}")
                change = PoolChange(operator.index(slot), self._checked(solution))
            case Measurement(name, value):
                change = Measurement(_printable(name), float(value))
            case Improvement(_, _, solution) if solution is None or solution is self.best:
                pass
            case _:
                raise TypeError(f"record takes a Measurement or a PoolChange, not a {type(change).__name__}")
        super().record(change)

    def _checked(self, solution: Solution) -> Solution:
        if not isinstance(solution, Solution):
            raise TypeError(f"expected solution_of(problem, starts), not a {type(solution).__name__}")
        verify(self.problem, solution)
        return solution_of(self.problem, solution.starts, solution.machines).copy()


class _Guarded(Solver[Any]):
    """The user's object has a problem and a ledger of its own. What it does to them reaches no other run."""

    kind: ClassVar[type[Solver[Any]]]

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        with cls._blamed():
            return cls.kind.refusal(problem.replaced())

    def set_up(self) -> None:
        self._own = _CheckingLedger(self.ledger.limits, self.name, problem=self.problem)
        self._own.ceiling = self.ledger.ceiling
        self._lend()
        self._children_seconds = 0.0
        initial = tuple(map(Solution.copy, self.initial))
        with self._blamed(), self._timing_children():
            self._solver = self.kind(self.problem.replaced(), self.parameters, self.seed, self._own, initial)

    def advance(self) -> None:
        ledger, own = self.ledger, self._own
        own.work, own.cpu_seconds = ledger.work, ledger.cpu_seconds
        with self._blamed(), self._timing_children():
            self._solver.advance()
            ledger.spend(max(1, operator.index(own.work) - ledger.work))  # or a work limit might never come
        for component, change in own.changes:
            with ledger.crediting(_printable(component)):
                if not isinstance(change, Improvement):
                    ledger.record(change)
                    continue
                if change.solution is not None:
                    ledger.offer(change.solution.copy())
                accept_bound(ledger, self.name, self.problem, int(change.lower_bound))
        own.changes.clear()
        if own.finished:
            ledger.finish()

    def save(self) -> State:
        with self._blamed():
            state = self._solver.save()
            checkpoint.encode(state)
        return state

    def restore(self, state: State) -> None:
        self._lend()
        try:
            self._solver.restore(state)
        except (Exception, SystemExit) as error:
            raise checkpoint.CheckpointError(f"{self.name} cannot restore it: {describe(error)}") from error

    def outside_cpu_seconds(self) -> float:
        with self._blamed():
            seconds = float(self._solver.outside_cpu_seconds())
            if not 0 <= seconds < math.inf:
                raise ValueError(f"outside_cpu_seconds is {seconds}")
        return max(seconds, self._children_seconds)

    def close(self) -> None:
        with self._blamed():
            self._solver.close()

    def _lend(self) -> None:
        ledger, own = self.ledger, self._own
        own.work, own.cpu_seconds, own.lower_bound = ledger.work, ledger.cpu_seconds, ledger.lower_bound
        own.best = ledger.best and ledger.best.copy()
        own.changes.clear()

    @contextmanager
    def _timing_children(self) -> Iterator[None]:
        """Only within the solver's own calls: the processes of a callback are not the solver's."""
        before = _ended_children_seconds()
        yield
        self._children_seconds += _ended_children_seconds() - before

    @classmethod
    @contextmanager
    def _blamed(cls) -> Iterator[None]:
        try:
            yield
        except InvalidSchedule as error:
            raise Raised(f"{cls.name} gave an {error}", own_traceback(error)) from error
        except (Exception, SystemExit) as error:
            raise Raised(f"{cls.name} raised {describe(error)}", own_traceback(error)) from error


def _ended_children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _printable(name: object) -> str:
    """The database takes no NUL, and no half of a surrogate pair."""
    return str(name) if str(name).isprintable() else ascii(name)
