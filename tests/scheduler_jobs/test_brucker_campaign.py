import itertools
import math
import re

import pytest

from solvers.files.catalogue import random_shop
from tests.scheduler_jobs.harness import query, run_inline, submit
from tests.solvers.algorithms.ists_sgs_hybrid.runs import run_through
from tests.support import ROOT

pytestmark = pytest.mark.slow

WORK = 200
SIZES, GUIDANCES = (6, 9), ("none", "ub+br")


def test_the_documented_query_gives_the_median_nodes_to_the_optimum(database, url):
    instances = [f"random-{size}x{size}-1..9" for size in SIZES]
    flags = {"solvers": ["brucker"], "instances": instances, "runs": 1, "work_limit": WORK}
    submit(database, "guidance=none,ub+br", name="nodes", **flags)
    run_inline(database, "nodes")
    page = (ROOT / "docs/solvers/brucker.md").read_text(encoding="utf-8")
    rows = query(url, re.search(r"```sql\n(.*?)```", page, re.DOTALL)[1])

    nodes = {key: [] for key in itertools.product(SIZES, GUIDANCES)}
    for size, seed in itertools.product(SIZES, range(1, 10)):
        problem = random_shop(size, size, seed)
        runs = {each: run_through(problem, "brucker", WORK, guidance=each) for each in GUIDANCES}
        optimum = max(last.lower_bound for last, _ in runs.values())
        if any(last.status == "optimal" for last, _ in runs.values()):
            for guidance, (_, events) in runs.items():
                works = [event.work for event in events if event.change.objective == optimum]
                nodes[size, guidance].append(min(works, default=math.inf))
    assert math.inf in nodes[9, "none"]
    assert sorted(rows) == [
        (
            f"{size}x{size}",
            f"brucker guidance={guidance}",
            len(counts),
            counts.count(math.inf),
            sorted(counts)[(len(counts) - 1) // 2],
        )
        for (size, guidance), counts in nodes.items()
    ]
