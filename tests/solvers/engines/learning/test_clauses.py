"""What is learned holds of every schedule within the bound."""

import numpy as np
import pytest

from solvers.contract.limits import Limits
from solvers.contract.solver import Ledger
from solvers.engines.booleans.network import new_network
from solvers.engines.booleans.search import Outcome
from solvers.engines.compiling.random import new_generator
from solvers.engines.learning.engine import CLAUSES, GROWING, HEADER, new_engine
from solvers.engines.learning.search import LearningSearch
from solvers.engines.learning.settings import LearningParameters
from solvers.files.catalogue import load_instance
from solvers.problems.model import Problem
from tests.reference import random_problem
from tests.solvers.engines.learning.audit import AuditedSearch
from tests.solvers.provers import proved, spec_of
from tests.solvers.running.suite.cases import MEDIUM, run_to_end
from tests.variants import TYPES, random_mixture, random_variant


def parts(problem, seed=0, **parameters):
    ledger = Ledger(Limits(work_limit=10**15), "test", ceiling=problem.ceiling)
    return new_network(problem), LearningParameters(**parameters), new_generator(seed), ledger


def finish(search):
    while (outcome := search.advance()) is Outcome.PAUSED:
        pass
    return outcome


def audited(problem, seed):
    """Searches for the optimum that `lw` gives, tightest arcs first, so that it fails often on the way."""
    witness = run_to_end(spec_of("lw", problem)).best
    if witness is None:
        return 0, 0
    settings = {
        "edge_finding": seed % 4 > 0,
        "restart_scale": 1 + seed % 3 * 20,
        "clauses": 5 + seed % 2 * 500,
    }
    search = AuditedSearch(witness, *parts(problem, seed, **settings), guided=False)
    search.begin(witness.objective)
    assert finish(search) is Outcome.FOUND and search.found.objective == witness.objective, problem
    return search.clauses_checked, search.reasons_checked


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*TYPES, "mixtures"])
def test_no_clause_and_no_explanation_excludes_a_known_optimum(kind):
    shape = {"open shop": (8, 8), "job shop": (9, 7), "setups": (7, 5)}.get(kind, (8, 5))
    problems = (
        random_variant(seed, TYPES[kind], *shape, longest=60) if kind in TYPES else random_mixture(seed, 8, 5)
        for seed in range(30 if kind in TYPES else 90)
    )
    clauses, reasons = np.sum([audited(problem, seed) for seed, problem in enumerate(problems)], axis=0)
    assert clauses > 100 and reasons > 100


def test_the_audit_notices_a_wrong_clause():
    problem = random_problem(0, 12, 10, longest=60)
    witness = run_to_end(spec_of("lw", problem)).best
    search = AuditedSearch(witness, *parts(problem), guided=False)
    search.begin(witness.objective - 1)
    with pytest.raises(AssertionError, match="excludes the witness"):
        while search.advance() is Outcome.PAUSED:
            search.audit()


def test_the_store_is_bounded():
    network, *rest = parts(random_problem(0, 15, 15, longest=99), clauses=20, edge_finding=False)
    search, most = LearningSearch(network, *rest, guided=True), 0
    search.begin(network.problem.horizon)
    while search.fails < 3000:
        assert search.advance() is not Outcome.EXHAUSTED
        most = max(most, search.engine.registers[CLAUSES])
    assert 20 < most <= 2 * 8 * 20


@pytest.mark.parametrize("on_grid", [True, False])
@pytest.mark.parametrize("name", GROWING)
def test_an_array_that_fills_up_loses_nothing(name, on_grid, monkeypatch):
    monkeypatch.setattr("solvers.engines.learning.search.fits_grid", lambda _: on_grid)
    network, *rest = parts(MEDIUM)
    search, fresh = LearningSearch(network, *rest, guided=True), new_engine(network)
    least = {"events": 2 * len(network.earliest) + 2, "atoms": 2 * (len(fresh.cells) + HEADER)}.get(name, 1)
    search.engine = search.engine._replace(**{name: getattr(fresh, name)[:least].copy()})
    search.begin(MEDIUM.horizon)
    while finish(search) is Outcome.FOUND:
        pass
    assert len(getattr(search.engine, name)) > least
    assert search.found.objective == run_to_end(spec_of("lw", MEDIUM)).best.objective


def test_edge_finding_refutes_an_overloaded_machine_without_a_decision():
    problem = Problem([[(0, 10 + job)] for job in range(8)])
    fails = []
    for edge_finding in True, False:
        search = LearningSearch(*parts(problem, edge_finding=edge_finding), guided=True)
        search.begin(problem.horizon - 1)
        assert finish(search) is Outcome.EXHAUSTED
        fails.append(search.fails)
    assert fails[0] == 1 and fails[1] > 100


def test_a_cycle_fails_at_once_however_far_the_horizon():
    problem = Problem([[(0, 1), (1, 1)], [(1, 1), (0, 1)], [(2, 10**12)]])
    network, *rest = parts(problem)
    crossed = [literal for literal in range(4) if network.tail[literal] in (2, 4)]  # second operations first
    search = LearningSearch(network, *rest, guided=True)
    search.begin(problem.horizon, np.array(crossed))
    assert search.advance() is Outcome.EXHAUSTED and search.fails == 1


def test_the_grid_takes_plain_shops_whose_machines_and_times_fit():
    shops = [
        MEDIUM,
        random_problem(0, 32, 2),
        random_problem(0, 33, 2),
        random_problem(0, 5, 5, longest=9999),
    ]
    shops += [random_variant(0, TYPES[kind]) for kind in ("open shop", "setups")]
    on_grid = [LearningSearch(*parts(problem), guided=True).on_grid for problem in shops]
    assert on_grid == [True, True, False, False, True, False]


@pytest.mark.slow
def test_the_grid_and_the_edges_agree_up_to_its_limits():
    for seed in range(40):
        jobs, machines = [(32, 2), (9, 6), (5, 5)][seed % 3]
        problem = random_variant(
            seed, ("some open", "releases")[: seed % 3], jobs, machines, longest=500, zeros=seed % 2 / 9
        )
        longer = problem.replaced(
            jobs=[[(m, 100 * d) for m, d in job] for job in problem.jobs],
            releases=(100 * problem.release[problem.job_offset[:-1]]).tolist(),
        )
        assert 100 * proved("lcg", problem, seed) == proved("lcg", longer, seed), seed


def test_a_probe_is_spared_what_was_learned_under_a_higher_bound():
    network, *rest = parts(load_instance("ta05").problem)
    teacher, pupil, other = (LearningSearch(network, *rest, guided=False, number=n) for n in range(3))
    for search, bound in (teacher, 1208), (pupil, 1207), (other, 1207):
        search.begin(bound)
    while teacher.fails < 1500:
        assert teacher.advance(1500) is Outcome.PAUSED
    pupil.learn(lessons := teacher.knowledge())
    assert finish(pupil) is finish(other) is Outcome.EXHAUSTED and pupil.fails < other.fails
    pupil.begin(1209)
    pupil.learn(lessons)
    assert pupil.engine.registers[CLAUSES] == 0
