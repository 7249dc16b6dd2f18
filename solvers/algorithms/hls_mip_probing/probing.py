"""Probe backtracking, and the constraint search that ProbePlus adds to it: Beck and Refalo 2002, 4.2."""

import numpy as np

from solvers.algorithms.hls_mip_probing.programs import LinearRelaxation, push_along
from solvers.contract.solver import Ledger, State
from solvers.engines.booleans.network import Network
from solvers.engines.booleans.search import ConflictSearch, Outcome
from solvers.engines.booleans.settings import PURE_CONSTRAINTS
from solvers.engines.compiling.jit import Array
from solvers.engines.compiling.random import below

_PROGRAM_WORK = 150_000  # for a linear program, and as much again for each 100 nodes of the network


class ProbeSearch:
    """Call `advance` until the ledger has a proof. The generator is its owner's to save.

    A constraint search extends each probe, for up to `probe_fails` failures. 0 is plain probe backtracking.
    """

    def __init__(self, network: Network, generator: Array, ledger: Ledger, probe_fails: int = 0) -> None:
        self._search = ConflictSearch(network, PURE_CONSTRAINTS, generator, ledger)
        self._network = network
        self._generator = generator
        self._probe_fails = probe_fails
        self._ledger = ledger
        self._relaxation = LinearRelaxation(network)
        self._path: list[list[int]] = []  # a literal, whether it is the second branch, and its node's bound
        self._branch: list[int] | None = None  # while a probe is being extended: what follows if that fails
        self._probed = np.zeros(0, np.int64)  # the end times of the parent's probe

    def advance(self) -> None:
        if self._branch is None:
            self._visit()
            return
        outcome = self._search.advance(most_fails=self._probe_fails)
        if outcome is Outcome.FOUND:  # at the relaxation's cost, so nothing below this node is better
            self._backtrack()
        elif outcome is Outcome.EXHAUSTED or self._search.fails >= self._probe_fails:
            self._descend()

    def _visit(self) -> None:
        ledger, network, search = self._ledger, self._network, self._search
        literals = np.array([literal for literal, _, _ in self._path], np.int64)
        search.begin(ledger.to_beat - 1, literals)
        if not search.propagate():
            return self._backtrack()
        earliest, latest = search.windows
        cost, times = self._relaxation.solve(literals, earliest, latest)
        ledger.spend(_PROGRAM_WORK * (100 + len(times)) // 100)
        unexplored = (bound for _, second, bound in self._path if not second)
        ledger.raise_bound(min(cost, ledger.to_beat, *unexplored))
        clashes = np.flatnonzero(network.shortfalls(times).min(axis=1, initial=1) > 0)
        if len(clashes) == 0:
            ledger.offer(network.solution_at(times))
        if cost >= ledger.to_beat:
            return self._backtrack()
        self._branch = [self._tightest(clashes, literals, times, latest), False, cost]
        if self._probe_fails == 0 or np.array_equal(times[network.end], self._probed):
            return self._descend()
        self._probed = times[network.end]
        search.begin(ledger.to_beat - 1, literals, self._probed)

    def _tightest(self, clashes: Array, literals: Array, times: Array, latest: Array) -> int:
        """Of the pairs that overlap, the one with least room before some job's end moves, the roomier way."""
        network = self._network
        latest[network.end] = times[network.end]
        negated = -latest
        push_along(
            negated, np.concatenate([network.arcs_of(literals), network.arcs[::-1]])[:, [1, 0, 2]].copy()
        )
        ways = 2 * clashes[:, None] + [0, 1]
        room = -negated[network.tail[ways ^ 1]] - times[network.tail[ways]] - network.length[ways]
        tightest = np.flatnonzero(room.max(axis=1) == room.max(axis=1).min())
        pair = tightest[below(self._generator, len(tightest))]
        return int(ways[pair, room[pair].argmax()])

    def _descend(self) -> None:
        assert self._branch is not None
        self._path.append(self._branch)
        self._branch = None

    def _backtrack(self) -> None:
        self._branch, self._probed = None, self._probed[:0]
        while self._path and (self._path[-1][1] or self._path[-1][2] >= self._ledger.to_beat):
            self._path.pop()
        if self._path:
            literal, _, bound = self._path[-1]
            self._path[-1] = [literal ^ 1, True, bound]
        else:
            self._ledger.raise_bound(self._ledger.to_beat)

    def save(self) -> State:
        return {
            "search": self._search.save(),
            "path": self._path,
            "branch": self._branch,
            "probed": self._probed,
        }

    def restore(self, state: State) -> None:
        self._search.restore(state["search"])
        self._path, self._branch, self._probed = state["path"], state["branch"], state["probed"]
