import re
import statistics

import pytest

from solvers.contract.events import Improvement
from solvers.files.catalogue import load_instance
from tests.scheduler_jobs.harness import query, run_inline, submit
from tests.solvers.algorithms.ists_sgs_hybrid.runs import of_kind, run_through
from tests.support import ROOT

WORK = 60_000
OPTIMUM = 1231


def test_the_documented_query_gives_table_5(database, url):
    grid = ["switch=many", "tree=rr,sgs"]
    submit(database, *grid, name="table5", solvers=["hybrid"], work_limit=WORK)
    run_inline(database, "table5")
    page = (ROOT / "docs/solvers/hybrid.md").read_text(encoding="utf-8")
    rows = query(url, re.search(r"```sql\n(.*?)```", page, re.DOTALL)[1])

    assert len(rows) == 2
    for configuration, error, improving in rows:
        tree = "rr" if "rr" in configuration else "sgs"
        problem = load_instance("ta01").problem
        runs = [run_through(problem, "hybrid", WORK, seed, switch="many", tree=tree) for seed in (1, 2)]
        errors = [100 * (last.best.objective - OPTIMUM) / OPTIMUM for last, _ in runs]
        counts = [
            sum(event.component == tree for event in of_kind(events, Improvement) if event.change.solution)
            for _, events in runs
        ]
        assert float(error) == pytest.approx(statistics.mean(errors))
        assert float(improving) == statistics.mean(counts)
    assert any(improving for _, _, improving in rows)
