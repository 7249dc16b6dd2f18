"""One branch and bound, which can be suspended, tightened and saved between any two nodes."""

from collections.abc import Sequence

import numpy as np

from solvers.algorithms.ijar_brucker import kept_tree
from solvers.algorithms.ijar_brucker.branching import Blocks
from solvers.algorithms.ijar_brucker.dispatching import new_dispatcher
from solvers.algorithms.ijar_brucker.ijar import IjarSearch, new_walk
from solvers.algorithms.ijar_brucker.ijar_kernel import FixedArcs
from solvers.algorithms.ijar_brucker.kept_tree import (
    APPLIED,
    BRANCH,
    FRESH,
    GUIDED,
    NEXT,
    NIL,
    REENTER,
    STATE,
)
from solvers.algorithms.ijar_brucker.nodes import COUNTERS, NODES, Guidance, Outcome, Workspace, explore
from solvers.contract.solver import State
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import new_generator
from solvers.engines.graph.orders import order_of
from solvers.engines.graph.sequences import places_in
from solvers.engines.windows.lanes import WIDTH
from solvers.engines.windows.saving import changing_arrays, used_log, with_log
from solvers.engines.windows.store import HORIZON, MIRROR, STRIDE, TICKS, Store, new_store
from solvers.engines.windows.trail import enlarged
from solvers.errors import MAX_INTEGER
from solvers.problems.model import Problem, Solution

Arc = tuple[int, int]  # two operations of one machine, the earlier one first

DEFAULT_TREE_SIZE = 200_000
_STEP_TICKS = 2_000_000  # of the tree; I-JAR may take twice as many beside it
_STRATEGIES = {"dfs": kept_tree.DFS, "lds": kept_tree.LDS, "dds": kept_tree.DDS}


def arcs_of_store(store: Store, task_of_node: Array) -> FixedArcs:
    """A view that follows the store as it changes."""
    layout = store.layout
    first = task_of_node if layout is None else layout.first[layout.machine[task_of_node]]
    word = ((task_of_node - first) // STRIDE + 1) * len(store.duration)  # as in `later_cell`
    return FixedArcs(store.trail.cells, task_of_node, word, task_of_node % WIDTH)


class BranchAndBound:
    """The tree holds the schedules with the `fixed` arcs. I-JAR, from `start`, is not held to them."""

    def __init__(
        self,
        problem: Problem,
        search: str = "dfs",
        guidance: str = "none",
        *,
        tree_size: int = DEFAULT_TREE_SIZE,
        seed: int = 0,
        start: Solution | None = None,
        fixed: Sequence[Arc] = (),
    ) -> None:
        self._problem = problem
        self.store, self._task = new_store(problem)
        arcs = [(self._task[before], self._task[after]) for before, after in fixed]
        self.tree = kept_tree.new_tree(len(self.store.duration), _STRATEGIES[search], tree_size, arcs)
        self._ijar = IjarSearch(problem, new_generator(seed), start)

        graph = self._ijar.walk.graph
        task_of_node = np.zeros(len(graph.rank), np.int64)
        task_of_node[graph.node] = self._task
        self.space = Workspace(
            guidance=Guidance(*(part in guidance.split("+") for part in ("ub", "br", "vs"))),
            move_ticks=200 + 5 * problem.size // 2,
            free=self._ijar.walk,
            held=new_walk(problem, new_generator(seed, 1), arcs_of_store(self.store, task_of_node)),
            dispatcher=new_dispatcher(problem, self.store, self._task, graph.node),
            blocks=Blocks(task_of_node, *np.zeros((4, problem.size + 1), np.int64)),
            arcs=np.zeros((2 * problem.size + len(arcs), 2), np.int64),
            counters=np.zeros(COUNTERS, np.int64),
        )

    @property
    def nodes(self) -> int:
        return int(self.space.counters[NODES])

    @property
    def bound(self) -> int:
        """The greatest makespan that is still of interest."""
        return int(self.store.registers[HORIZON])

    def tighten(self, bound: int) -> None:
        """Lowers the bound. The path is then propagated afresh, which may prune it near the root."""
        self.store.registers[HORIZON] = min(bound, self.bound)
        self.tree.counters[APPLIED] = 0

    def beat(self, best: Solution) -> None:
        """Looks only for schedules shorter than `best`, which under `br` is the guide from now on."""
        self.tighten(best.objective - 1)
        if self.space.guidance.branch_order:
            tree, places = self.tree, places_in(order_of(self._problem, best))
            tree.guide[self._task], tree.guide[self._task ^ MIRROR] = places, -places
            tree.path[0, GUIDED] = tree.path[0, BRANCH]
            tree.counters[REENTER] = 1

    def advance(self, nodes: int = MAX_INTEGER) -> tuple[Outcome, Solution | None]:
        """A step of at most so many nodes. It ends at any better schedule, which is then the one to beat."""
        outcome = self._explore(
            int(self.store.registers[TICKS]) + _STEP_TICKS, min(self.nodes + nodes, MAX_INTEGER)
        )
        if outcome == Outcome.IJAR_IMPROVED:
            found = self._ijar.best
        elif outcome == Outcome.TREE_IMPROVED:
            graph = self.space.held.graph
            found = Solution(int(graph.finish.max()), (graph.finish - graph.duration)[graph.node])
        else:
            return outcome, None
        self.beat(found)
        return outcome, found

    def children(self) -> list[list[Arc]]:
        """The arcs that each open branch of the root adds, in Brucker's order."""
        records, arcs = self.tree.records, self.space.arcs
        operation = np.zeros(len(self.store.duration), np.int64)
        operation[self._task] = operation[self._task ^ MIRROR] = np.arange(self._problem.size)
        root = record = max(int(records[self.tree.path[0, BRANCH], STATE]), NIL)
        children = []
        while record != NIL:
            if records[record, STATE] >= kept_tree.UNEXPANDED:
                tasks = arcs[: kept_tree.list_arcs(records, root, record, arcs)]
                pairs = operation[np.where(tasks & MIRROR, tasks[:, ::-1], tasks)]
                children.append([(before, after) for before, after in pairs.tolist()])
            record = int(records[record, NEXT])
        return children

    def _explore(self, last_tick: int, last_node: int) -> Outcome:
        while True:
            outcome = explore(self.store, self.tree, self.space, last_tick, last_node)
            if outcome == Outcome.TRAIL_FULL:
                self.store = self.store._replace(trail=enlarged(self.store.trail))
            elif outcome == Outcome.TREE_FULL:
                self.tree = kept_tree.with_room(self.tree, 2 * self._problem.size)
            else:
                return outcome

    def save(self) -> State:
        return {
            "arrays": self._changing_arrays(),
            "log": used_log(self.store),
            "records": self.tree.records[: self.tree.counters[FRESH]],
            "path": self.tree.path,
            "ijar": self._ijar.save(),
        }

    def restore(self, state: State) -> None:
        for array, saved in zip(self._changing_arrays(), state["arrays"], strict=True):
            array[:] = saved
        self.store = with_log(self.store, state["log"])
        self.tree = self.tree._replace(records=state["records"], path=state["path"])
        self._ijar.restore(state["ijar"])

    def _changing_arrays(self) -> list[Array]:
        tree, space = self.tree, self.space
        return [*changing_arrays(self.store), tree.guide, tree.counters, space.counters, space.held.generator]
