import csv
import io
import math
import random

import numpy as np
import pytest

from scripts import diagnostics
from solvers.algorithms.ijar_brucker.diagnostics.limits import CensoredError, Limits
from solvers.algorithms.ijar_brucker.diagnostics.measures import first_within, holds_schedule, optimum_of
from solvers.algorithms.ijar_brucker.diagnostics.nearest import nearest_distance
from solvers.algorithms.ijar_brucker.ijar import IjarSearch
from solvers.engines.compiling.random import new_generator
from solvers.files.catalogue import random_shop
from tests.reference import random_problem, random_solution
from tests.solvers.algorithms.ijar_brucker.orientations import Orientations, pairs_of


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_distances_and_verdicts_are_those_of_every_orientation(seed):
    problem = random_problem(seed, 4, 3, longest=30)
    every, pairs = Orientations(problem), pairs_of(problem)
    optimum = int(every.makespans.min())
    for trial in range(8):
        centre, makespan = random_solution(problem, trial), optimum + trial // 4 * 5
        arcs = [sorted(pair, key=centre.starts.__getitem__) for pair in pairs]
        differences = np.sum([~every.having([arc]) for arc in arcs], axis=0)
        within = every.makespans <= makespan
        assert nearest_distance(problem, centre, makespan) == differences[within].min()
        some = random.Random(trial).sample(arcs, 3)
        assert holds_schedule(problem, some, makespan) == every.having(some)[within].any()
    assert nearest_distance(problem, centre, optimum - 1) is None


def test_the_schedule_for_each_makespan_is_the_first_that_ijar_meets():
    problem = random_shop(6, 6, 1)
    search, makespans = IjarSearch(problem, new_generator(3), None), [900, 800, 700]
    for makespan, schedule in zip(makespans, first_within(problem, makespans, 3), strict=True):
        while search.best.objective > makespan:
            search.advance(1, 0)
        assert (search.best.starts == schedule.starts).all()


def test_each_search_gives_up_at_its_limit():
    problem, limits = random_shop(8, 8, 1), Limits(moves=1000, nodes=1)
    optimum = optimum_of(problem)
    for search in (
        lambda: next(first_within(problem, [optimum - 1], 0, limits)),
        lambda: optimum_of(problem, limits),
        lambda: holds_schedule(problem, [], optimum + 10, limits),
        lambda: nearest_distance(problem, random_solution(problem, 0), optimum, limits),
    ):
        with pytest.raises(CensoredError):
            search()


def rows_of(capsys, *arguments):
    diagnostics.main(arguments)
    return [
        {name: float(value or "nan") for name, value in row.items()}
        for row in csv.DictReader(io.StringIO(capsys.readouterr().out))
    ]


def test_better_schedules_lie_nearer_to_an_optimum(capsys):
    rows = rows_of(capsys, "distance", "--sizes", "6", "--count", "12")
    assert [row["factor"] for row in rows] == [percent / 100 for percent in range(100, 126)]
    assert 0 == rows[0]["distance"] < rows[5]["distance"] < rows[25]["distance"] < 0.5
    assert all(math.isfinite(row["margin_95"]) for row in rows)


def test_censored_instances_are_counted_and_left_out(capsys):
    rows = rows_of(capsys, "distance", "--sizes", "6", "--count", "12", "--max-moves", "500")
    assert all(0 < row["censored"] == 12 - row["instances"] < 12 for row in rows)
    assert rows[0]["distance"] == 0


@pytest.mark.parametrize(("diagnostic", "figure"), [("distance", "distance"), ("accuracy", "ub+br")])
def test_a_size_with_every_instance_censored_still_has_a_row(capsys, diagnostic, figure):
    row = rows_of(capsys, diagnostic, "--sizes", "20", "--count", "2", "--max-nodes", "5")[0]
    assert (row["instances"], row["censored"]) == (0, 2) and math.isnan(row[figure])


@pytest.mark.slow
def test_guidance_makes_the_first_branch_more_accurate(capsys):
    root, *deeper = rows_of(capsys, "accuracy", "--sizes", "7", "--count", "100")
    assert root["depth"] == 0 and 0 < root["brucker"] < root["ub+br"] <= 1
    assert deeper[-1]["instances"] < root["instances"] <= 100
