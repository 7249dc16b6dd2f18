"""Two configurations at a time, paired by instance."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from statsmodels.stats.multitest import multipletests

from scheduler_jobs.analysis.data.coverage import ended_results, no_schedule_notes
from scheduler_jobs.analysis.data.failures import PAIR_COLUMNS, failed_runs, failure_verdict
from scheduler_jobs.analysis.data.references import REFERENCE_COLUMN, Reference
from scheduler_jobs.analysis.data.selection import Configuration, Instance, Selection, is_named
from scheduler_jobs.analysis.statistics.factors import factors
from scheduler_jobs.analysis.tables.table import Column, Table, counted
from scheduler_jobs.store.campaigns import Record
from solvers.errors import InputError, unknown_name

TOO_FEW = "too few instances"
_MOST_ENUMERATED = 13
_RESAMPLES = 9999
_MOST_PAIRS = 20_000

Pair = tuple[Configuration, Configuration]


def chosen_pairs(selection: Selection, baseline: str | None = None, vary: str | None = None) -> list[Pair]:
    """All pairs; or those with the baseline; or those that differ in one factor alone."""
    every = selection.distinct_configurations
    if baseline is None and vary is None and math.comb(len(every), 2) > _MOST_PAIRS:
        raise InputError(
            f"{len(every):,} configurations make too many pairs. Use --baseline, --vary or --where"
        )
    pairs = list(itertools.combinations(every, 2)) if baseline is None else _against(every, baseline)
    if vary is None:
        return pairs
    (varied,) = (factor for factor in factors(selection, every, [vary]) if factor.name == vary)
    others = [factor for factor in factors(selection, every) if not factor.is_alias_of(varied)]
    return [
        pair for pair in pairs if varied.differs(*pair) and not any(other.differs(*pair) for other in others)
    ]


def comparison_table(
    selection: Selection, reference: Reference, pairs: Sequence[Pair], alpha: float
) -> Table:
    results = ended_results(selection)
    rows: list[dict[str, Any]] = [
        {"first": first.label, "second": second.label, "reference": reference.name}
        | _compared(reference, results[first], results[second])
        for first, second in pairs
    ]
    tested = [row for row in rows if "p_wilcoxon" in row]
    if tested:
        for row, adjusted in zip(
            tested, multipletests([row["p_wilcoxon"] for row in tested], method="holm")[1], strict=True
        ):
            row["p_holm"] = float(adjusted)
    # Signs that all agree on n instances give p = 2 / 2^n, and Holm multiplies the least p by the pairs.
    needed = math.ceil(math.log2(2 * max(1, len(tested)) / alpha))
    for row, pair in zip(rows, pairs, strict=True):
        failing = failure_verdict(*(selection.results[one].values() for one in pair))
        row["verdict"] = _verdict(row, failing, alpha, needed)
    lone = len(rows) > 1 and len({row["first"] for row in rows}) == 1
    columns = [
        Column("first", shown="never" if lone else "always"),
        Column("second"),
        *(Column(key, number="") for key in ("wins", "ties", "losses")),
        *PAIR_COLUMNS,
        REFERENCE_COLUMN,
        Column("instances", "tested on", number=""),
        Column("difference", number=".3f"),
        Column("t", number=".2f"),
        Column("p_randomised", "p randomised", number=".3g"),
        Column("p_wilcoxon", "p Wilcoxon", number=".3g"),
        Column("p_holm", "p Holm", number=".3g"),
        Column("verdict"),
    ]
    notes = [
        "Wins, ties and losses are the first's, by instance. The difference is its MRE less the second's.",
        f"Tests are two-sided. The verdict is Wilcoxon's at {alpha:g}, with Holm's correction for "
        f"{counted(len(tested), 'pair')}.",
    ]
    if not rows:
        notes = ["Too little data: there is no pair of configurations to compare."]
    elif any(row["verdict"] == TOO_FEW for row in rows):
        alone = math.ceil(math.log2(2 / alpha))
        corrected = f", and {needed} with the correction" if needed > alone else ""
        notes.append(f"Too little data: a paired test needs {alone} instances to reach {alpha:g}{corrected}.")
    if any(row["first_failed"] or row["second_failed"] for row in rows):
        notes.append("The one that failed more often on an instance loses it, by Wilcoxon's highest rank.")
    if no_schedule_notes(selection) and any(row["first_lacks"] or row["second_lacks"] for row in rows):
        notes.append("Where one found schedules more often than the other, that is a win, and is not tested.")
    notes += [*reference.notes(), *no_schedule_notes(selection)]
    first = f"; the first is {rows[0]['first']}" if lone else ""
    return Table(f"Paired tests of the mean error relative to {reference}{first}", columns, rows, notes)


def sign_flip_p(values: NDArray[np.float64]) -> float:
    """How often random signs give a sum as far from zero. Up to 13 values, all signs are tried.

    Signs leave the sum of squares as it is, so this is the randomised paired t-test. On signed ranks it is
    Wilcoxon's. A grid has thousands of pairs, too many for `scipy.stats.permutation_test`.
    """
    count = len(values)
    exact = count <= _MOST_ENUMERATED
    signs = _all_signs(count) if exact else _random_signs(1 << count.bit_length())[:count]
    sums = np.einsum("i,ij->j", values, signs)  # unlike a product, it makes no wide copy of the signs
    extreme = np.count_nonzero(np.abs(sums) >= abs(values.sum()) - 1e-12 * np.abs(values).sum())
    return extreme / len(sums) if exact else (extreme + 1) / (_RESAMPLES + 1)


@functools.cache
def _all_signs(count: int) -> NDArray[np.float64]:
    return 1.0 - 2 * (np.arange(2**count) >> np.arange(count)[:, None] & 1)


@functools.lru_cache(maxsize=3)
def _random_signs(count: int) -> NDArray[np.int8]:
    """Seeded, so that one campaign gives one table."""
    return 2 * np.random.default_rng(0).integers(2, size=(count, _RESAMPLES), dtype=np.int8) - 1


def _against(every: Sequence[Configuration], baseline: str) -> list[Pair]:
    named = [one for one in every if is_named(one, baseline)]
    if len(named) != 1:
        raise unknown_name("baseline", baseline, [one.label for one in named or every])
    return [(named[0], other) for other in every if other is not named[0]]


def _verdict(row: Mapping[str, Any], failing: str | None, alpha: float, needed: int) -> str:
    """`failing` says which failed more often in all. That one is never called the better."""
    if row.get("p_holm", 1) > alpha:
        return failing or (TOO_FEW if row["instances"] < needed else "no difference shown")
    better = "first" if row["rank_sum"] < 0 else "second"
    if row[f"{better}_lacks"] or (failing or "").startswith(better):
        return failing or "not comparable"
    return f"{better} is better"


def _compared(
    reference: Reference, first: Mapping[Instance, Record], second: Mapping[Instance, Record]
) -> dict[str, Any]:
    shared = [(instance, row, second[instance]) for instance, row in first.items() if instance in second]
    scores = [(_score(ours), _score(theirs)) for _, ours, theirs in shared]
    found = (_difference(ours, theirs, reference.values[instance]) for instance, ours, theirs in shared)
    differences = np.array([difference for difference in found if difference is not None])
    figures = {
        "first_failed": failed_runs(first.values()),
        "second_failed": failed_runs(second.values()),
        "wins": sum(ours < theirs for ours, theirs in scores),
        "ties": sum(ours == theirs for ours, theirs in scores),
        "losses": sum(ours > theirs for ours, theirs in scores),
        "first_lacks": any(ours[:2] > theirs[:2] for ours, theirs in scores),
        "second_lacks": any(ours[:2] < theirs[:2] for ours, theirs in scores),
        "instances": len(differences),
    }
    has_means = not (figures["first_failed"] or figures["second_failed"])
    return figures | _rank_test(differences) | (_mean_test(differences) if has_means else {})


def _score(row: Record) -> tuple[Fraction | int, Fraction | int, Decimal | int]:
    """Not failing comes before finding schedules, and that before their quality."""
    if row.failed:
        return Fraction(row.failed, row.runs), 0, 0
    return 0, 0 if row.scheduled == row.done else Fraction(row.done - row.scheduled, row.done), row.mean or 0


def _difference(ours: Record, theirs: Record, reference: Decimal | None) -> float | None:
    """Of the mean errors on an instance. None if the instance has no part in the tests."""
    first, second = _score(ours), _score(theirs)
    if ours.failed or theirs.failed:
        return 0.0 if first == second else math.inf if first > second else -math.inf
    if ours.scheduled and first[:2] == second[:2] and reference:
        return float(100 * (ours.mean - theirs.mean) / reference)
    return None


def _untied(differences: NDArray[np.float64]) -> NDArray[np.float64]:
    return differences[differences != 0].round(12)  # means such as thirds must still tie in rank


def _rank_test(differences: NDArray[np.float64]) -> dict[str, Any]:
    if len(differences) < 2:
        return {}
    untied = _untied(differences)
    ranks = np.sign(untied) * stats.rankdata(np.abs(untied))
    p = sign_flip_p(ranks) if len(ranks) <= _MOST_ENUMERATED else stats.wilcoxon(ranks).pvalue
    return {"p_wilcoxon": float(p), "rank_sum": ranks.sum()}


def _mean_test(differences: NDArray[np.float64]) -> dict[str, Any]:
    if len(differences) < 2:
        return {"difference": float(differences[0])} if len(differences) else {}
    spread = differences.std(ddof=1) / math.sqrt(len(differences))
    return {
        "difference": float(differences.mean()),
        "t": float(differences.mean() / spread) if spread > 1e-12 else None,
        "p_randomised": float(sign_flip_p(_untied(differences))),
    }
