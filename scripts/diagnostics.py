"""The two diagnostics of Streeter and Smith 2006, on seeded random square job shops. Prints CSV.

distance: from I-JAR's first schedule within a factor of the optimum to the nearest optimum (Figure 3)
accuracy: how often a node's first branch holds an optimum, by depth and branch order (Figure 5)

An instance on which a search reaches its limit is left out, and counted as censored.
"""

import argparse
import contextlib
import csv
import math
import statistics
import sys
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import TypeVar

from scipy import stats

from solvers.algorithms.ijar_brucker.diagnostics.limits import DEFAULT_LIMITS, CensoredError, Limits
from solvers.algorithms.ijar_brucker.diagnostics.measures import distances, first_branches
from solvers.files.catalogue import random_shop
from solvers.problems.model import Problem

FACTORS = [Fraction(percent, 100) for percent in range(100, 126)]

Row = dict[str, object]
Sample = TypeVar("Sample")


def uncensored(measure: Callable[[Problem, int], Sample], size: int, count: int) -> list[Sample]:
    samples = []
    for seed in range(1, count + 1):
        with contextlib.suppress(CensoredError):
            samples.append(measure(random_shop(size, size, seed), seed))
    return samples


def mean(values: Sequence[float], places: int) -> str:
    return f"{statistics.mean(values):.{places}f}" if values else ""


def margin_95(values: Sequence[float]) -> str:
    count = len(values)
    if count < 2:
        return ""
    return f"{stats.t.ppf(0.975, count - 1) * statistics.stdev(values) / math.sqrt(count):.4f}"


def distance_rows(size: int, count: int, limits: Limits) -> Iterator[Row]:
    samples = uncensored(lambda problem, seed: distances(problem, FACTORS, seed, limits), size, count)
    for factor in FACTORS:
        shares = [sample[factor] for sample in samples]
        yield {
            "size": size,
            "factor": f"{float(factor):.2f}",
            "instances": len(samples),
            "distance": mean(shares, 4),
            "margin_95": margin_95(shares),
            "censored": count - len(samples),
        }


def accuracy_rows(size: int, count: int, limits: Limits) -> Iterator[Row]:
    paths = uncensored(lambda problem, seed: first_branches(problem, seed, limits), size, count)
    for depth in range(max([1, *map(len, paths)])):
        pairs = [path[depth] for path in paths if depth < len(path)]
        yield {
            "size": size,
            "depth": depth,
            "instances": len(pairs),
            "brucker": mean([plain for plain, _ in pairs], 3),
            "ub+br": mean([guided for _, guided in pairs], 3),
            "censored": count - len(paths),
        }


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("diagnostic", choices=["distance", "accuracy"])
    parser.add_argument("--sizes", type=int, nargs="+", default=[6, 7, 8], metavar="N", help="default: 6 7 8")
    parser.add_argument("--count", type=int, default=100, help="instances of each size; default: 100")
    for unit, search in ("moves", "run of I-JAR"), ("nodes", "tree search"):
        default = getattr(DEFAULT_LIMITS, unit)
        described = f"the limit of one {search}; default: {default:,}"
        parser.add_argument(f"--max-{unit}", type=int, default=default, metavar="N", help=described)
    options = parser.parse_args(arguments)
    if options.count < 2 or not all(2 <= size <= 20 for size in options.sizes):
        parser.error("the count must be 2 or more, and each size from 2 to 20")
    limits = Limits(options.max_moves, options.max_nodes)
    if min(limits) < 1:
        parser.error("--max-moves and --max-nodes must be 1 or more")

    rows_of = distance_rows if options.diagnostic == "distance" else accuracy_rows
    writer = csv.writer(sys.stdout, lineterminator="\n")
    rows = (row for size in options.sizes for row in rows_of(size, options.count, limits))
    for number, row in enumerate(rows):
        if number == 0:
            writer.writerow(row)
        writer.writerow(row.values())
        sys.stdout.flush()


if __name__ == "__main__":
    main(sys.argv[1:])
