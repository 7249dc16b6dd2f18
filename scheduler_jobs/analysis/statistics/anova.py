"""Factorial analysis of variance, with sums of squares of type II.

A campaign's grid is seldom fully crossed: one solver has a parameter that another lacks. A term's degrees
of freedom are therefore the rank that it adds, which `statsmodels.stats.anova_lm` does not allow for.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import linalg, stats

from scheduler_jobs.analysis.data.failures import failed_in
from scheduler_jobs.analysis.data.references import REFERENCE_COLUMN, Reference
from scheduler_jobs.analysis.data.selection import Selection
from scheduler_jobs.analysis.statistics.design import NOISE, Design, TooLittleData, Variation, design
from scheduler_jobs.analysis.statistics.factors import SOLVER, Factor
from scheduler_jobs.analysis.tables.table import Column, Table, listed

_REST = "(other differences)"
_LEAST_P = 1e-300  # a smaller one would be printed as 0
_COLUMNS = [
    Column("term"),
    REFERENCE_COLUMN,
    Column("df", number=""),
    Column("sum_of_squares", number=".4g"),
    Column("mean_square", number=".4g"),
    Column("f", "F", number=".2f"),
    Column("p", number=".3g"),
    Column("significant"),
    Column("failed", number="", shown="never"),  # of all configurations; people find it in the notes
]

Term = tuple[Factor, ...]


def anova_table(
    selection: Selection,
    reference: Reference,
    names: Sequence[str] = (),
    order: int = 2,
    pooled: bool = False,
    alpha: float = 0.05,
) -> Table:
    title = f"Analysis of variance of the error relative to {reference}"
    try:
        data = design(selection, reference, names, pooled)
    except TooLittleData as lack:
        return Table(title, _COLUMNS, [], list(lack.args), lack.hints)
    terms = _terms(data.factors, order)
    effects = {
        " : ".join(factor.name for factor in term): _effect(data, term, terms)
        for term in terms
        if set(term) <= set(data.shown)
    }
    rest = _misfit(data, terms)
    rows = [
        _tested(name, effect, data, alpha)
        for name, effect in (effects | {_REST: rest}).items()
        if effect.freedom
    ]
    rows += [
        _row(name, part)
        for name, part in (("(instances)", data.blocks), ("(residual)", data.residual))
        if part
    ]
    notes = [f"Significant means p <= {alpha:g}.", *data.notes]
    if nested := [factor.name for factor in data.shown if factor.is_nested]:
        notes.append(f"Tested within the solvers in which they vary: {listed(nested)}.")
    if confounded := [name for name, effect in effects.items() if not effect.freedom]:
        notes.append(f"This grid cannot tell these terms from the others: {listed(confounded)}.")
    if rest.freedom:
        notes.append("Other differences are those between configurations that the terms do not explain.")
    shared = {
        "reference": reference.name,
        "failed": sum(failed_in(selection, one) for one in selection.results),
    }
    return Table(title, _COLUMNS, [row | shared for row in rows], notes)


def _terms(factors: Sequence[Factor], order: int) -> list[Term]:
    """A nested factor has no interaction with the solver if only one solver has it."""
    sizes = range(1, min(order, len(factors)) + 1)
    terms = [term for size in sizes for term in itertools.combinations(factors, size)]
    return [
        term
        for term in terms
        if not any(
            solver.name == SOLVER and _has_one_solver(other, solver)
            for solver, other in itertools.permutations(term, 2)
        )
    ]


def _has_one_solver(factor: Factor, solver: Factor) -> bool:
    return len({solver.level[one] for one, level in factor.level.items() if level is not None}) == 1


def _span(term: Term) -> tuple[set[str], int]:
    """What the term holds. A nested factor holds the solver, since it is absent from some."""
    return {factor.name for factor in term} | {SOLVER for factor in term if factor.is_nested}, len(term)


def _contains(outer: Term, inner: Term) -> bool:
    (outer_names, outer_size), (inner_names, inner_size) = _span(outer), _span(inner)
    return outer_names > inner_names or (outer_names == inner_names and outer_size >= inner_size)


def _effect(data: Design, term: Term, terms: Sequence[Term]) -> Variation:
    """What the term explains beyond all terms that do not contain it."""
    others = [other for other in terms if not _contains(other, term)]
    without, including = _misfit(data, others), _misfit(data, [*others, term])
    squares = without.squares - including.squares
    return Variation(
        squares if squares > NOISE * without.squares else 0.0, without.freedom - including.freedom
    )


def _misfit(data: Design, terms: Iterable[Term]) -> Variation:
    """The variation between configurations that these terms leave unexplained."""
    blocks = [np.ones((len(data.means), 1))]
    for term in terms:
        numbers: dict[object, int] = {}
        points = [tuple(factor.level[one] for factor in term) for one in data.configurations]
        codes = [numbers.setdefault(point, len(numbers)) for point in points]
        blocks.append(np.eye(len(numbers))[codes])
    roots = np.sqrt(data.counts)
    matrix, response = np.hstack(blocks) * roots[:, None], data.means * roots
    solution, _, rank, _ = linalg.lstsq(matrix, response, cond=NOISE)
    return Variation(float(np.sum((response - matrix @ solution) ** 2)), len(response) - int(rank))


def _row(name: str, part: Variation) -> dict[str, Any]:
    return {"term": name, "df": part.freedom, "sum_of_squares": part.squares, "mean_square": part.variance}


def _tested(name: str, effect: Variation, data: Design, alpha: float) -> dict[str, Any]:
    ratio = effect.variance / data.residual.variance
    p = max(_LEAST_P, float(stats.f.sf(ratio, effect.freedom, data.residual.freedom)))
    return _row(name, effect) | {"f": ratio, "p": p, "significant": p <= alpha}
