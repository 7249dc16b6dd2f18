"""Users' solvers on a shop whose operations have alternatives."""

import pytest

import makespan
from solvers.running.registry import refusal

SHOP = makespan.Problem([[[(0, 3), (1, 4)]], [[(0, 3), (1, 9)]]])
SOLVERS = """
from makespan import Solver, solution_of

def unaware(problem):
    yield [0, 3]

def pair(problem, start):
    assert start == [[0, 3], [0, 0]] and problem.alternatives[1][0] == ((0, 3), (1, 9))
    yield [[0], [0]], [1, 0]

def forgetful(problem):
    yield [0, 3]

pair.handles = forgetful.handles = ["alternative machines"]

class Chooser(Solver):
    handles = ["alternative machines"]

    def advance(self):
        self.ledger.offer(solution_of(self.problem, [0, 0], self.initial[0].machines + [1, 0]))
        self.ledger.finish()

    def save(self):
        return {}

    def restore(self, state):
        pass
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "own.py").write_text(SOLVERS)
    (tmp_path / "start.csv").write_text("job,operation,machine,start,end\n0,0,0,0,3\n1,0,0,3,6\n")
    return tmp_path / "own.py"


@pytest.mark.parametrize("name", ["pair", "Chooser"])
def test_a_solver_that_declares_alternatives_chooses_machines(file, name):
    result = makespan.solve(SHOP, f"{file}:{name}", start=file.with_name("start.csv"))
    assert (result.objective, result.machines) == (4, (1, 0))


def test_one_that_does_not_is_refused_and_one_that_leaves_them_out_fails(file):
    with pytest.raises(makespan.InputError, match=r"it has alternative machines. Solvers that can: auto"):
        makespan.solve(SHOP, f"{file}:unaware")
    with pytest.raises(makespan.Failure, match="paired with a list of machines"):
        makespan.solve(SHOP, f"{file}:forgetful")


def test_auto_refuses_a_large_shop_with_downtime_by_its_size_only_if_it_has_no_local_search():
    shop = makespan.Problem([[(0, 1), (1, 1)]] * 800, downtime=[(0, 1, 2)])
    assert refusal("auto", shop) is None
    assert "the limit is 250,000" in refusal("auto", shop.replaced(lags=[[(0, 1)]] * 800))
