"""What an actor shows of itself: a title on the dashboard, and counters for Prometheus."""

from ray._raylet import setproctitle
from ray.util.metrics import Counter

from cluster.messages import Assignment
from solvers.contract.events import Improvement
from solvers.problems.decimals import spelled, unscaled
from solvers.running.run import Slice

_TAGS = ("campaign", "solver", "configuration")


class Display:
    """The title is the process's own, which the dashboard's Cluster page lists core by core.

    Names of calls could carry it too, but Ray keeps a counter for each name for as long as it runs.
    """

    def __init__(self) -> None:
        self._seconds = Counter("makespan_search_seconds", "CPU time of search.", _TAGS)
        self._work = Counter("makespan_work", "Units of work.", _TAGS)
        self._improvements = Counter("makespan_improvements", "Better schedules and bounds.", _TAGS)
        self._finished = Counter("makespan_runs_finished", "Runs that reached their end.", _TAGS)
        self._name = self._title = "ray::SolverActor"
        self._tags: dict[str, str] = {}
        self._counted = (0.0, 0)
        self._decimals = 0  # of the run's objective

    def begin(self, assignment: Assignment) -> None:
        label, spec = assignment.label, assignment.spec
        self._name = f"ray::{label.campaign} {label.instance} {label.configuration} seed={spec.seed}"
        self._tags = {
            "campaign": label.campaign,
            "solver": str(spec.solver),
            "configuration": label.configuration,
        }
        self._title, self._decimals = self._name, spec.problem.decimals
        self.refresh()

    def count_from(self, cpu_seconds: float, work: int) -> None:
        """What a checkpoint holds has been counted before."""
        self._counted = (cpu_seconds, work)

    def show(self, piece: Slice) -> None:
        seconds, work = self._counted
        self._counted = (piece.cpu_seconds, piece.work)
        for counter, amount in (
            (self._seconds, piece.cpu_seconds - seconds),
            (self._work, piece.work - work),
            (self._improvements, sum(isinstance(event.change, Improvement) for event in piece.events)),
            (self._finished, int(piece.finished)),
        ):
            if amount > 0:
                counter.inc(amount, self._tags)
        if piece.best is not None:
            self._title = f"{self._name} best={spelled(unscaled(piece.best.objective, self._decimals))}"
        self.refresh()

    def refresh(self) -> None:
        """Ray sets a title of its own around each call."""
        setproctitle(self._title.encode(errors="replace").decode())
