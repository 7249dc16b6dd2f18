"""A store to try rules on, addressed by operation."""

from solvers.engines.compiling.jit import kernel
from solvers.engines.windows import precedences, store, unary
from solvers.engines.windows.lanes import WIDTH
from solvers.engines.windows.propagation import propagate
from solvers.engines.windows.store import FAILED, HORIZON, MIRROR, STRIDE, new_store
from solvers.problems.model import Problem

_order, _raise_head = kernel(precedences.order.py_func), kernel(store.raise_head.py_func)
_push, _resolve = (
    kernel(precedences.push_successors.py_func),
    kernel(precedences.resolve_disjunctions.py_func),
)
_survey = kernel(unary.survey.py_func)
_SET_RULES = {"energy": kernel(unary.precedence_energy.py_func), "edges": kernel(unary.edge_finding.py_func)}
RULES = ["precedences", "disjunctions", *_SET_RULES, "all"]


class Bench:
    def __init__(self, problem, horizon):
        self.store, tasks = new_store(problem, horizon)
        self.tasks = tasks.tolist()

    @classmethod
    def machine(cls, rows, horizon, arcs=()):
        """One machine, from a (head, duration, tail) for each operation."""
        bench = cls(Problem([[(0, duration)] for _, duration, _ in rows]), horizon)
        for task, (head, _, tail) in zip(bench.tasks, rows, strict=True):
            _raise_head(bench.store, task, head, 0)
            _raise_head(bench.store, task ^ MIRROR, tail, 0)
        for arc in arcs:
            bench.order(*arc)
        return bench

    def order(self, before, after):
        _order(self.store, self.tasks[before], self.tasks[after])

    def lower_horizon(self, horizon):
        self.store.registers[HORIZON] = horizon

    def apply(self, rule):
        """Applies a rule once in each direction, or all until they rest. False on a contradiction."""
        if rule == "all":
            return propagate(self.store)
        for side in (0, MIRROR):
            if rule in _SET_RULES:
                _survey(self.store, 0)
                _SET_RULES[rule](self.store, 0, side)
            for task in self.tasks:
                if rule == "precedences":
                    _push(self.store, task ^ side, 1)
                elif rule == "disjunctions":
                    _resolve(self.store, task ^ side)
        return not self.store.registers[FAILED]

    @property
    def heads(self):
        return [int(self.store.trail.cells[task]) for task in self.tasks]

    @property
    def tails(self):
        return [int(self.store.trail.cells[task ^ MIRROR]) for task in self.tasks]

    @property
    def arcs(self):
        """The known orders, of a problem of one machine. Both directions must agree on them."""
        forwards, backwards = (
            {
                (one, other)
                for one, task in enumerate(self.tasks)
                for other, peer in enumerate(self.tasks)
                if one != other and self._later(task ^ side, peer // STRIDE) >> peer % WIDTH & 1
            }
            for side in (0, MIRROR)
        )
        assert forwards == {(other, one) for one, other in backwards}
        return forwards

    def _later(self, task, block):
        return int(self.store.trail.cells[store.later_cell.py_func(self.store, task, block)])
