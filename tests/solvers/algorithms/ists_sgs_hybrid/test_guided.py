"""A suspended tree whose pool changes under it."""

import pytest

from solvers.algorithms.ists_sgs_hybrid import guided
from solvers.algorithms.ists_sgs_hybrid.guided import GuidedSearch, TreeParameters
from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.engines.compiling.random import new_generator
from solvers.engines.pools.pool import ElitePool
from tests.reference import random_problem, random_solution
from tests.solvers.algorithms.ists_sgs_hybrid.runs import delayed, run_through

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("tree", ["sgs", "rr", "chron"])
@pytest.mark.parametrize("offset", [0, 1], ids=["its own slot", "another slot"])
def test_exhaustion_proves_the_optimum_that_entered_meanwhile_and_no_more(tree, offset, monkeypatch):
    for seed in range(10):
        problem = random_problem(seed, 6, 5, repeats=seed % 2 == 1, zeros=0.2)
        optimum = run_through(problem, "sgs", 10**7, start_share=0)[0].best
        ledger = Ledger(Limits(work_limit=10**7), tree)
        pool = ElitePool(ledger, 2)
        pool.take_up(tuple(delayed(random_solution(problem, draw), 5) for draw in (1, 2)))
        search = GuidedSearch(problem, TreeParameters(tree=tree), new_generator(seed), ledger, pool)
        with monkeypatch.context() as patch:
            patch.setattr(guided, "_STEP_TICKS", 1)
            search.advance()
        assert search._running
        pool.put((search._slot + offset) % 2, optimum)
        while not ledger.proved:
            search.advance()
        assert ledger.lower_bound == ledger.best.objective == optimum.objective
