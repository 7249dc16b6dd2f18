"""The linear program of Beck and Refalo 2002, section 3.4, in HiGHS.

A job's cost is two columns, for its time early and its time late. All coefficients are then 1 or -1, and
optimal times and prices are integers.
"""

import highspy
import numpy as np

from solvers.engines.booleans.network import Network
from solvers.engines.compiling.jit import Array, at, kernel
from solvers.errors import Failure

INFINITY = highspy.kHighsInf


def timing_program(network: Network) -> highspy.Highs:
    """The columns are the nodes, then each job's time early and time late. The due dates' rows are first."""
    costs, nodes = network.problem.costs, len(network.earliest)
    assert costs is not None
    jobs = np.arange(len(costs.due))
    program = highspy.Highs()
    program.setOptionValue("output_flag", False)
    program.setOptionValue("threads", 1)
    add_columns(program, np.zeros(nodes), network.earliest, network.latest)
    add_columns(program, np.append(costs.earliness, costs.tardiness), 0, INFINITY)
    due = costs.due - network.end_offset
    add_rows(program, [network.end, nodes + jobs, nodes + len(jobs) + jobs], [1, 1, -1], due, due)
    add_arcs(program, network.arcs)
    return program


def add_columns(program: highspy.Highs, costs: Array, lower: Array | float, upper: Array | float) -> None:
    costs, lower, upper = (np.array(part, np.float64) for part in np.broadcast_arrays(costs, lower, upper))
    nothing = np.zeros(0, np.int32)
    program.addCols(len(costs), costs, lower, upper, 0, nothing, nothing, np.zeros(0))


def add_rows(
    program: highspy.Highs,
    columns: list[Array],
    factors: list[Array | int],
    lower: Array,
    upper: Array | float = INFINITY,
) -> None:
    """Row r has a term `factors[k][r] * columns[k][r]` for each k."""
    count, width = len(lower), len(columns)
    index = np.stack(columns, axis=1).ravel().astype(np.int32)
    values = (
        np.stack([np.broadcast_to(factor, count) for factor in factors], axis=1).ravel().astype(np.float64)
    )
    starts = width * np.arange(count, dtype=np.int32)
    program.addRows(
        count, lower.astype(np.float64), np.full(count, upper, np.float64), len(index), starts, index, values
    )


def add_arcs(program: highspy.Highs, arcs: Array) -> None:
    add_rows(program, [arcs[:, 1], arcs[:, 0]], [1, -1], arcs[:, 2])


class LinearRelaxation:
    """Solves the program for one set of decided literals after another, each time from the last basis."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._program = timing_program(self._network)
        self._program.setOptionValue("presolve", "off")
        self._first_row = self._program.getNumRow()
        self._rows: dict[int, int] = {}  # of each literal that has been decided; the others' rows are free
        self._decided: set[int] = set()

    def solve(self, literals: Array, earliest: Array, latest: Array) -> tuple[int, Array]:
        """The least cost within consistent windows, and the earliest times that have it.

        Those times are the same whichever basis HiGHS ends at, so that a restored run repeats.
        """
        network, costs, nodes = self._network, self._network.problem.costs, len(earliest)
        assert costs is not None
        self._decide(literals.tolist())
        program, jobs = self._program, len(costs.due)
        program.changeColsBounds(
            nodes, np.arange(nodes, dtype=np.int32), earliest.astype(float), latest.astype(float)
        )
        program.run()
        solution = program.getSolution()
        if program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise Failure(f"HiGHS did not solve a linear program: {program.getModelStatus().name}")

        # The optimal times are those that leave no slack wherever there is a price.
        column_prices, row_prices = np.rint(solution.col_dual), np.rint(solution.row_dual)
        rows = [*range(jobs, self._first_row), *(self._rows[literal] for literal in literals.tolist())]
        arcs = np.concatenate([network.arcs, network.arcs_of(literals)])
        tight = arcs[row_prices[rows] > 0][:, [1, 0, 2]] * [1, 1, -1]
        times = np.where(column_prices[:nodes] < 0, latest, earliest)
        not_early = column_prices[nodes : nodes + jobs] > 0
        np.maximum.at(times, network.end[not_early], (costs.due - network.end_offset)[not_early])
        settled = push_along(times, np.concatenate([arcs, tight]))
        cost = costs.total(times[network.end] + network.end_offset)
        if not settled or abs(cost - program.getObjectiveValue()) > 0.5:
            raise Failure("HiGHS's prices do not fit its solution of a linear program")
        return cost, times

    def _decide(self, literals: list[int]) -> None:
        if len(self._rows) > 2 * len(literals) + len(self._network.earliest):
            self._start_afresh()
        if new := [literal for literal in literals if literal not in self._rows]:
            self._rows.update(zip(new, range(self._program.getNumRow(), 2**31), strict=False))
            add_arcs(self._program, self._network.arcs_of(np.array(new)))
        decided = set(literals)
        for literal in decided ^ self._decided:
            lower = float(self._network.length[literal]) if literal in decided else -INFINITY
            self._program.changeRowBounds(self._rows[literal], lower, INFINITY)
        self._decided = decided


@kernel
def push_along(times: Array, arcs: Array) -> bool:
    """Raises `times` until they respect the arcs. False on a cycle."""
    for _ in range(len(times) + 1):
        moved = False
        for arc in range(len(arcs)):
            time = times[at(arcs[arc, 0])] + arcs[arc, 2]
            if time > times[at(arcs[arc, 1])]:
                times[at(arcs[arc, 1])], moved = time, True
        if not moved:
            return True
    return False
