import csv
import subprocess
import sys
from decimal import Decimal

import pytest

from solvers.errors import InputError
from solvers.files.catalogue import expand_instances, known_bounds, load_instance, taillard_problem
from solvers.files.catalogue.benchmarks import benchmarks
from solvers.problems.model import Problem
from solvers.problems.summary import normalised_cost
from tests.support import ROOT, shared


def test_generated_instances_have_the_digests_of_the_published_files():
    instances = expand_instances(["ta01-ta80"])
    assert [known_bounds(instance.problem).name for instance in instances] == [
        f"ta{n:02}" for n in range(1, 81)
    ]


def test_bounds_are_the_published_ones():
    with shared("reference/bounds.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "jobshop"]
    assert {name: (entry.bounds.lower, entry.bounds.upper) for name, entry in benchmarks().items()} == {
        row["instance"]: (int(row["lower_bound"]), int(row["upper_bound"])) for row in rows
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "count"), [("jobshop", 162), ("reentrant", 20), ("collections/jobshop1.txt", 82)]
)
def test_public_files_find_their_bounds(spec, count):
    instances = expand_instances([shared(f"instances/{spec}")])
    assert len(instances) == count
    assert [known_bounds(instance.problem).name for instance in instances] == [i.name for i in instances]


def test_the_other_distributed_files_are_read_exactly():
    folder = shared("instances/collections")
    instances = expand_instances(["ft06.json", "ft10-commented", "tai20_15.txt"], base=folder)
    names = [known_bounds(instance.problem).name for instance in instances]
    assert names == ["ft06", "ft10", *(f"ta{number}" for number in range(11, 21))]


def test_other_content_gets_no_bounds():
    first, *others = load_instance("ta11").problem.jobs
    assert known_bounds(Problem([first[::-1], *others])) is None


@pytest.mark.parametrize("arguments", [(0, 5, 1, 1), (10**6, 10**6, 1, 1), (5, 5, 0, 1), (5, 5, 1, 2**31)])
def test_the_generator_refuses_bad_arguments(arguments):
    with pytest.raises(InputError):
        taillard_problem(*arguments)


def test_the_catalogue_needs_no_numba():
    code = "import sys, solvers.catalogue as c; c.load_instance('ta01'); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_open_shops_find_their_published_bounds():
    with shared("reference/bounds.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "openshop"]
    found = {one.name: known_bounds(one.problem) for one in expand_instances([shared("instances/openshop")])}
    assert {name: (bounds.lower, bounds.upper) for name, bounds in found.items()} == {
        row["instance"]: (int(row["lower_bound"]), int(row["upper_bound"])) for row in rows
    }


def test_variants_find_their_proven_optima():
    with shared("reference/variant-optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        folder = "jobshop" if row["max_lag"] else row["format"]
        (path,) = (file for file in shared(f"instances/{folder}").iterdir() if file.stem == row["instance"])
        instance = load_instance(path, row["format"], row["max_lag"] or None)
        bounds, optimum = known_bounds(instance.problem), Decimal(row["optimum"])
        assert (bounds.name, bounds.lower, bounds.upper) == (instance.name, optimum, optimum)
        if row["normalised"]:
            assert round(normalised_cost(instance.problem, optimum), 4) == float(row["normalised"])


def test_a_variant_has_a_name_of_its_own_and_not_the_job_shops_bounds():
    instance = load_instance("ta01", max_lag="0.50")
    assert (instance.name, known_bounds(instance.problem)) == ("ta01-lag0.5", None)
