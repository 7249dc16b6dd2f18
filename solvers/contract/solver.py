"""The solver contract."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from solvers.contract.events import Change, Improvement
from solvers.contract.limits import Limits
from solvers.contract.parameters import Parameters
from solvers.errors import MAX_INTEGER
from solvers.problems.features import Feature
from solvers.problems.model import Problem, Solution

# Arrays, numbers, text, None, `Solution`s, and lists and dicts of these.
State = dict[str, Any]
P = TypeVar("P", bound=Parameters)
HANG_SECONDS = 120.0


@dataclass
class Ledger:
    """A run's accounts. The parts of a combined solver share one. The run saves and restores it."""

    limits: Limits
    component: str  # who is credited with the changes that follow
    work: int = 0  # the solver adds to it
    cpu_seconds: float = 0.0  # as of the start of this step; read it only under no work limit
    best: Solution | None = None
    lower_bound: int = 0
    ceiling: int = MAX_INTEGER  # the problem's: a bound above it says that there is no schedule
    changes: list[tuple[str, Change]] = field(default_factory=list)  # of this step
    finished: bool = False  # the solver has nothing more to try
    hang_seconds: float = HANG_SECONDS  # how long to wait for a search in another process
    cores: int = 1  # the limits, the work and the time are those of all of them together
    certificate_bytes: int = 0  # the room for the steps of a certificate, if one is wanted

    @property
    def work_left(self) -> int:
        return (self.limits.work_limit or MAX_INTEGER) - self.work

    @property
    def fraction_used(self) -> float:
        return self.limits.fraction_used(self.work, self.cpu_seconds)

    @property
    def proved(self) -> bool:
        """Whether the best schedule is optimal or, with none, the problem is infeasible."""
        return self.lower_bound >= self.to_beat

    @property
    def to_beat(self) -> int:
        """Only schedules below this objective are of use. A search that shows there are none is a proof."""
        return self.ceiling + 1 if self.best is None else self.best.objective

    def spend(self, work: int) -> None:
        """Adds work that could not be divided, as far as the limit."""
        self.work += min(work, self.work_left)

    def improves(self, objective: int) -> bool:
        return self.best is None or objective < self.best.objective

    def offer(self, solution: Solution) -> None:
        """Keeps `solution` if it is the best yet. Its array must not change afterwards."""
        if self.improves(solution.objective):
            self.best = solution
            self.record(Improvement(solution.objective, self.lower_bound, solution))

    def raise_bound(self, bound: int) -> None:
        """States that no schedule is better than `bound`. Meeting the best objective ends the run."""
        if bound > self.lower_bound:
            self.lower_bound = bound
            self.record(Improvement(self.best.objective if self.best else None, bound, None))

    def finish(self) -> None:
        """Ends the run before its limit, with no claim of a proof."""
        self.finished = True

    def record(self, change: Change) -> None:
        self.changes.append((self.component, change))

    def enter(self, other: "Ledger") -> None:
        """Takes over the changes of a part that keeps accounts of its own, as far as they are news."""
        for component, change in other.changes:
            with self.crediting(component):
                if not isinstance(change, Improvement):
                    self.record(change)
                elif change.solution is not None:
                    self.offer(change.solution)
                else:
                    self.raise_bound(change.lower_bound)
        other.changes.clear()

    @contextmanager
    def crediting(self, component: str) -> Iterator[None]:
        before, self.component = self.component, component
        yield
        self.component = before


class Search(Protocol):
    """A part of a combined solver. It reports to a ledger as it advances."""

    def advance(self) -> None: ...

    def save(self) -> State: ...

    def restore(self, state: State) -> None: ...


class Solver(ABC, Generic[P]):
    """An algorithm that searches in steps.

    A step is a few milliseconds of work, and the solver chooses its length from its own state alone.
    Runs are sliced and saved only between steps, which is why slicing cannot change a result.
    """

    name: ClassVar[str]
    parameters_type: ClassVar[type[Parameters]]
    handles: ClassVar[frozenset[Feature]] = frozenset()  # beyond the plain job shop
    state_version: ClassVar[int] = 1  # raise it when the saved state or the course of a search changes
    repeatable: ClassVar[bool] = True  # whether a restored run goes on exactly as it would have
    parallel: ClassVar[bool] = False  # whether it can use several cores
    certifies: ClassVar[bool] = False  # whether it can give a `certificate`

    def __init__(
        self, problem: Problem, parameters: P, seed: int, ledger: Ledger, initial: tuple[Solution, ...] = ()
    ) -> None:
        """`initial` holds checked schedules to start from. The run has offered them to the ledger."""
        self.problem = problem
        self.parameters = parameters
        self.seed = seed
        self.ledger = ledger
        self.initial = initial
        self.set_up()

    def set_up(self) -> None:
        """Makes the solver's own state. `restore` may follow, so the ledger is first written in `advance`."""

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        """Why this solver cannot take `problem`, whose features it `handles`, or None if it can."""
        return None

    @abstractmethod
    def advance(self) -> None:
        """Takes one step, of no more than `ledger.work_left` where its work can be divided."""

    @abstractmethod
    def save(self) -> State:
        """Everything that later steps depend on, apart from the ledger."""

    @abstractmethod
    def restore(self, state: State) -> None:
        """Takes up what `save` gave, in a new solver made from the same arguments."""

    def outside_cpu_seconds(self) -> float:
        """The CPU time that this object has spent searching in other threads and processes."""
        return 0.0

    def certificate(self) -> Iterator[bytes]:
        """The text of a proof of the best bound that it has reached, piece by piece."""
        raise NotImplementedError

    def close(self) -> None:
        """Ends any thread or process that the solver started."""
