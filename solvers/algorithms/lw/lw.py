"""The solver `lw`: Grimes and Hebrard 2015, Algorithms 1 and 2."""

from pydantic import Field

from solvers.contract.solver import Solver, State
from solvers.engines.booleans.insertion import Insertion
from solvers.engines.booleans.network import new_network, size_refusal
from solvers.engines.booleans.search import ConflictSearch, Outcome
from solvers.engines.booleans.settings import STEP_WORK, SearchParameters, work_in_share
from solvers.engines.compiling.random import new_generator
from solvers.problems.bounds.simple import simple_bound
from solvers.problems.features import CLASSIC_FEATURES
from solvers.problems.model import Problem

# Costs with six decimal places would otherwise take twenty more steps, all much the same.
_FINEST_DICHOTOMY = 10_000


class LwParameters(SearchParameters):
    insertions: int = Field(1000, ge=0, le=10**9, description="the most tries of the randomised insertion")
    first_share: float = Field(
        3 / 3600,
        ge=0,
        le=1,
        description="the cut-off of the search for a first solution, as a share of the limit",
    )
    dichotomy_share: float = Field(
        30 / 3600,
        ge=0,
        le=1,
        description="the cut-off of a dichotomic step, as a share of the limit; 0 for none",
    )
    last_weights: bool = Field(
        False, description="whether the weights are also recorded at a proof and at the work limit"
    )


class Lw(Solver[LwParameters]):
    """LW (Grimes and Hebrard): conflict-directed search on a Boolean for each disjunct, for every problem."""

    name = "lw"
    parameters_type = LwParameters
    handles = CLASSIC_FEATURES

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return size_refusal(problem)

    def set_up(self) -> None:
        network = new_network(self.problem, due_booleans=True)
        self._generator = new_generator(self.seed)
        self._search = ConflictSearch(network, self.parameters, self._generator, self.ledger)
        self._search.recording = True
        self._insertion = Insertion(network, self._search.engine, self._generator, self.ledger)
        self._stage = "insertion"  # then first, dichotomy and branch-and-bound
        self._tries = 0
        self._low = 0  # the dichotomy has given up on all below it
        self._cut_off = 0  # the work at which this stage or step ends

    def advance(self) -> None:
        self.ledger.component = self._stage
        if self._stage == "insertion":
            self._insert()
        elif self._stage == "branch-and-bound":
            if self._search.advance() is Outcome.EXHAUSTED:
                self._refute()
        else:
            self._solve()
        if self.parameters.last_weights and (self.ledger.proved or self.ledger.work_left <= 0):
            self._search.record()

    def _insert(self) -> None:
        ledger, parameters = self.ledger, self.parameters
        if self._tries == 0:
            ledger.raise_bound(simple_bound(self.problem))
            self._cut_off = work_in_share(ledger, 10 * parameters.first_share)
        if self._tries < parameters.insertions and not self.initial:
            work = min(STEP_WORK, self._cut_off - ledger.work)
            solution, tried = self._insertion.at_random(parameters.insertions - self._tries, work)
            self._tries += tried
            if solution is not None:
                ledger.offer(solution)
            if self._tries < parameters.insertions and ledger.work < self._cut_off:
                return
        if self.initial:
            self._next_step()
            return
        self._stage, self._cut_off = "first", ledger.work + work_in_share(ledger, parameters.first_share)
        self._search.begin(ledger.to_beat)  # as good as the insertion's is enough

    def _solve(self) -> None:
        """A step of a search that ends with its first schedule, or at its cut-off."""
        ledger, search = self.ledger, self._search
        outcome = search.advance(self._cut_off - ledger.work)
        if outcome is Outcome.EXHAUSTED:
            self._refute()
        elif outcome is Outcome.PAUSED:
            if ledger.work < self._cut_off:
                return
            if self._stage == "dichotomy":
                self._low = search.bound + 1
        if not ledger.proved:
            self._next_step()

    def _refute(self) -> None:
        self.ledger.raise_bound(self._search.bound + 1)
        self._search.record()

    def _next_step(self) -> None:
        ledger, share = self.ledger, self.parameters.dichotomy_share
        if ledger.best is not None:
            self._search.follow(ledger.best)
        self._low, high = max(self._low, ledger.lower_bound), min(ledger.to_beat, ledger.ceiling + 1)
        if share > 0 and high - self._low > high // _FINEST_DICHOTOMY:
            self._stage, self._cut_off = "dichotomy", ledger.work + work_in_share(ledger, share)
            self._search.begin((self._low - 1 + high) // 2)
        else:
            self._stage = "branch-and-bound"
            self._search.begin(high - 1)

    def save(self) -> State:
        counts = [self._stage, self._tries, self._low, self._cut_off]
        return {"generator": self._generator, "search": self._search.save(), "counts": counts}

    def restore(self, state: State) -> None:
        self._generator[:] = state["generator"]
        self._search.restore(state["search"])
        self._stage, self._tries, self._low, self._cut_off = state["counts"]
