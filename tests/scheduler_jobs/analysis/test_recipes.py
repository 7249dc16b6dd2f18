"""Runs each query of docs/recipes.md, on a campaign small enough to work out its answer."""

import re
from math import inf

from pytest import approx

from tests.scheduler_jobs.analysis.filling import Run, fill, proved
from tests.scheduler_jobs.harness import query
from tests.support import ROOT

RUNS = {
    "ists pool_size=4": {
        "ta11": [Run(1400, history=((1, 1500), (4, 1400))), Run(1357, history=((1, 1420), (8, 1357)))],
        "ta14": [proved(1345, 2), Run(1345, history=((1, 1345),))],
    },
    "ists pool_size=8": {
        "ta11": [Run(1356, history=((3, 1356),)), Run(state="failed", error="crashed: out of memory")],
        "ta14": [Run(1400, history=((1, 1400),)), Run(1500, history=((1, 1500),))],
    },
}
SMALL, LARGE = RUNS


def above(reference, *objectives):
    return approx(sum(100 * (one / reference - 1) for one in objectives) / len(objectives))


def mean(*errors):
    return approx(sum(error.expected for error in errors) / len(errors))


ANSWERS = {
    "Rank the configurations": [
        (SMALL, 2, 0, mean(above(1323, 1400, 1357), above(1345, 1345))),
        (LARGE, 2, 1, inf),
    ],
    "MRE by size": [
        ("20x15", SMALL, 0, mean(above(1357, 1400, 1357), above(1345, 1345))),
        ("20x15", LARGE, 1, inf),
    ],
    "MRE by a parameter": [
        ("4", 0, mean(above(1357, 1400, 1357), above(1345, 1345))),
        ("8", 1, inf),
    ],
    "Groups of your own": [
        ("1", SMALL, 0, above(1357, 1400, 1357)), ("1", LARGE, 1, inf),
        ("4", SMALL, 0, 0), ("4", LARGE, 0, above(1345, 1400, 1500)),
    ],
    "Ours beside the published results": [("ta11", 1356, 1357, 1362.1), ("ta14", 1345, 1345, 1345)],
    "Better, equal and worse than the best known": [(SMALL, 0, 2, 0, 0), (LARGE, 1, 0, 1, 1)],
    "Runs that found and proved the optimum": [
        ("ta14", SMALL, 2, 0, 2, 1, 2), ("ta14", LARGE, 2, 0, 0, 0, None),
    ],
    "Wins, ties and losses": [(SMALL, LARGE, 2, 0, 0, 0, 1)],
    "Error after five seconds": [
        (SMALL, 4, 0, mean(above(1357, 1400, 1420), above(1345, 1345))),
        (LARGE, 4, 1, inf),
    ],
    "Time to come within 5% with probability 0.9": [(SMALL, 4, 0, 4), (LARGE, 4, 1, inf)],
    "Two campaigns side by side": [("ta11", 1356, 1390)],
    "New best known schedules": [("ta11", LARGE, 1, 1356, 1357)],
    "Contradictions": [("ta11", LARGE, 1, "its schedule is below the published lower bound", 1357)],
    "Why runs failed": [("crashed", 1)],
}  # fmt: skip


def test_each_recipe_gives_its_answer(database, url):
    fill(database, RUNS, "first", bounds={"ta11": (1357, 1357)})
    fill(database, {"tabu": {"ta11": [1390]}}, "second")
    page = (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
    recipes = dict(re.findall(r"^## (.*?)\n.*?```sql\n(.*?)```", page, re.DOTALL | re.MULTILINE))
    assert recipes.keys() == ANSWERS.keys() and page.count("```sql") == len(recipes)
    for heading, statement in recipes.items():
        rows = [
            tuple(cell if cell is None or isinstance(cell, str) else float(cell) for cell in row)
            for row in query(url, statement)
        ]
        assert rows == ANSWERS[heading], heading
