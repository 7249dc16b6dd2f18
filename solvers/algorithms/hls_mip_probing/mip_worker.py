"""The search process of `mip`: the disjunctive formulation of Beck and Refalo 2002, 4.1, in HiGHS."""

import math
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from solvers.algorithms.hls_mip_probing.mip_messages import Report, Request
from solvers.algorithms.hls_mip_probing.programs import INFINITY, add_columns, add_rows, timing_program
from solvers.engines.booleans.network import Network, new_network
from solvers.engines.children.child import await_request, send
from solvers.engines.compiling.jit import Array
from solvers.problems.model import Problem

# Costs are integers, so HiGHS may drop a node that is within _GAP of its best. Its bound is believed only
# after that gap is taken off, with margins for rounding in the bound and in each job's end.
_GAP = 0.4
_MARGIN, _RELATIVE_MARGIN, _TIME_MARGIN = 0.02, 1e-11, 1e-9
_REPORT_SECONDS = 0.1


def disjunctive_program(network: Network, earliest: Array, latest: Array) -> highspy.Highs:
    """The last columns are the Booleans. Each K is the least that frees its row within the windows."""
    program, nodes = timing_program(network), np.arange(len(earliest), dtype=np.int32)
    program.changeColsBounds(len(nodes), nodes, earliest.astype(float), latest.astype(float))
    first, count = program.getNumCol(), network.booleans
    booleans = first + np.arange(count, dtype=np.int32)
    add_columns(program, np.zeros(count), 0, 1)
    program.changeColsIntegrality(
        count, booleans, np.full(count, highspy.HighsVarType.kInteger.value, np.uint8)
    )
    for odd in (0, 1):
        tail, head, length = network.arcs_of(2 * np.arange(count) + odd).T
        large = np.maximum(0, latest[tail] + length - earliest[head])
        add_rows(program, [head, tail, booleans], [1, -1, -large if odd else large], length - odd * large)
    for clause in network.clauses:  # of even literals, which hold where the Boolean is 0
        columns = (first + clause // 2).astype(np.int32)
        program.addRow(-INFINITY, len(clause) - 1, len(clause), columns, np.ones(len(clause)))
    return program


def search(request: Request, report: Callable[[Report], None]) -> None:
    network = new_network(Problem.from_data(request.problem))
    program = disjunctive_program(network, np.array(request.earliest), np.array(request.latest))
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": _GAP, "random_seed": request.seed % (2**31 - 1)}
    for name, value in (options | {"mip_max_nodes": min(request.most_nodes, 2**31 - 1)}).items():
        program.setOptionValue(name, value)
    costs = network.problem.costs
    assert costs is not None
    if request.hint is not None:
        times, start = np.array(request.hint), highspy.HighsSolution()
        late = times[network.end] + network.end_offset - costs.due
        columns = [times, np.maximum(0, -late), np.maximum(0, late), network.literals_at(times) & 1]
        start.col_value = np.concatenate(columns).astype(float).tolist()
        program.setSolution(start)
    doubt, due = _GAP + _MARGIN + _TIME_MARGIN * float(np.maximum(*costs[1:]).sum()), 0.0

    def believed(bound: float) -> int:
        return max(0, math.ceil(bound * (1 - _RELATIVE_MARGIN) - doubt)) if math.isfinite(bound) else 0

    def literals_in(values: Any) -> list[int]:
        booleans = np.asarray(values)[program.getNumCol() - network.booleans :] > 0.5
        return (2 * np.arange(network.booleans) + booleans).tolist()

    def on_solution(event: Any) -> None:
        state = event.data_out
        report(Report(literals_in(state.mip_solution), believed(state.mip_dual_bound), state.mip_node_count))

    def on_progress(event: Any) -> None:
        nonlocal due
        if time.process_time() >= due:
            due = time.process_time() + _REPORT_SECONDS
            report(Report(None, believed(event.data_out.mip_dual_bound), event.data_out.mip_node_count))

    program.cbMipImprovingSolution.subscribe(on_solution)
    program.cbMipInterrupt.subscribe(on_progress)
    program.run()
    info, status, solution = program.getInfo(), program.getModelStatus(), program.getSolution()
    ended_well = status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit)
    literals = literals_in(solution.col_value) if solution.value_valid else None
    report(
        Report(
            literals, believed(info.mip_dual_bound) if ended_well else 0, max(0, info.mip_node_count), True
        )
    )


if __name__ == "__main__":
    search(Request(*await_request()), send)
