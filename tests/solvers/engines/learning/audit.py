"""The test mode: a search that holds all it learns against a schedule known to be within its bound."""

import numpy as np

from solvers.engines.learning.engine import CLAUSE_END, CLAUSES, HEADER, REASONS, SIZE, STEP, cells_of
from solvers.engines.learning.notes import WINDOW_WORDS
from solvers.engines.learning.root import root_cells
from solvers.engines.learning.search import LearningSearch


class AuditedSearch(LearningSearch):
    """After each step, no clause, explanation on the trail or fact of the root excludes the witness."""

    def __init__(self, witness, network, *arguments, **keywords):
        super().__init__(network, *arguments, **keywords)
        times = network.times_of(witness)
        self.witness = cells_of(network, times, times, network.literals_at(times))
        self.objective = witness.objective
        self.clauses_checked = self.reasons_checked = 0

    def _descend(self, most_fails):
        outcome = super()._descend(min(most_fails, self.fails + 1))
        if self.bound >= self.objective:
            self.audit()
        return outcome

    def audit(self):
        engine = self.engine
        assert (root_cells(engine) <= self.witness).all(), "the root excludes the witness"
        self.clauses_checked += self._check(0, engine.registers[CLAUSE_END], newest_only=True)
        self.reasons_checked += self._check(len(engine.atoms) // 2, engine.registers[REASONS])

    def _check(self, start, stop, newest_only=False):
        engine, count = self.engine, 0
        if newest_only and stop:  # a step learns one clause at most
            start = engine.clauses["start"][engine.registers[CLAUSES] - 1]
        while start < stop:
            atoms = engine.atoms[start + HEADER : start + HEADER + engine.atoms[start + SIZE]]
            sides, values = atoms & ((1 << engine.bits) - 1), atoms >> engine.bits
            assert np.any(self.witness[sides] < values), "a nogood excludes the witness"
            window = WINDOW_WORDS * (engine.atoms[start + STEP] < 0)
            start, count = start + HEADER + len(atoms) + window, count + 1
        return count
