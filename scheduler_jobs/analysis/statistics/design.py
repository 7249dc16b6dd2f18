"""The observations behind an analysis of variance, reduced to the mean of each configuration."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from scheduler_jobs.analysis.data.coverage import common_ground, no_schedule_notes
from scheduler_jobs.analysis.data.failures import failed_in
from scheduler_jobs.analysis.data.references import Reference
from scheduler_jobs.analysis.data.selection import SELECTED, Configuration, Instance, Selection
from scheduler_jobs.analysis.statistics.factors import Factor, factors
from scheduler_jobs.analysis.tables.table import counted

NOISE = 1e-9  # as a share of a sum of squares
_FEW_INSTANCES = 5
_RUNS = f"""
    SELECT configuration_id, instance_id, array_agg(objective ORDER BY id) AS objectives FROM runs r
    WHERE {SELECTED} AND state = 'done' AND objective IS NOT NULL GROUP BY 1, 2
"""


class TooLittleData(Exception):
    """Its arguments are the notes of the empty table."""

    def __init__(self, *notes: str, hints: Sequence[str] = ()) -> None:
        super().__init__(*notes)
        self.hints = list(hints)


@dataclass(frozen=True)
class Variation:
    squares: float
    freedom: int

    @property
    def variance(self) -> float:
        return self.squares / self.freedom


@dataclass(frozen=True)
class Design:
    configurations: Sequence[Configuration]
    factors: Sequence[Factor]
    shown: Sequence[Factor]  # the others are only adjusted for
    means: NDArray[np.float64]  # the error of each configuration
    counts: NDArray[np.float64]  # the observations behind each mean
    blocks: Variation | None  # between instances
    residual: Variation
    notes: list[str]


def design(selection: Selection, reference: Reference, names: Sequence[str], pooled: bool) -> Design:
    """An observation is a configuration's mean on an instance, and the instances are blocks.

    Pooled, as Beck, Feng and Watson have it, each run is an observation and there are no blocks.
    """
    errors = _run_errors(selection, reference)
    configurations, instances, notes = common_ground(selection, errors)
    chosen = factors(selection, configurations, names)
    shown = [factor for factor in chosen if factor.name in names or not names]
    notes += reference.notes()
    if no_schedule_notes(selection):
        notes.append("A configuration has a result on an instance only if all its done runs have a schedule.")
    if failed := sum(failed_in(selection, one) for one in selection.results):
        notes.append(
            f"To estimate the variation, a failed run takes the worst error on its instance "
            f"({counted(failed, 'run')})."
        )
    if len(configurations) < 2 or not instances or not shown:
        raise TooLittleData(
            "Too little data: this needs two configurations with errors on the same instance.", *notes
        )
    if pooled:
        samples = [np.concatenate([errors[one][at] for at in instances]) for one in configurations]
        method = "Each run is an observation, and instances are not told apart."
    else:
        samples = [np.array([fmean(errors[one][at]) for at in instances]) for one in configurations]
        method = (
            f"An observation is a configuration's mean on an instance, in {counted(len(instances), 'block')}."
        )
    means, counts = (
        np.array([sample.mean() for sample in samples]),
        np.array([float(len(one)) for one in samples]),
    )
    deviations = [sample - mean for sample, mean in zip(samples, means, strict=True)]
    squares, freedom, blocks = sum(one @ one for one in deviations), int(counts.sum()) - len(means), None
    if not pooled:
        effects = np.mean(deviations, axis=0)
        blocks = Variation(float(len(means) * effects @ effects), len(instances) - 1)
        squares, freedom = np.sum((deviations - effects) ** 2), freedom - blocks.freedom
    if freedom < 1:
        remedy = "more than one run of a configuration" if pooled else "two instances"
        hints = [] if pooled else ["Use two instances, or --pooled and two seeds."]
        raise TooLittleData(f"Too little data: an estimate of the noise needs {remedy}.", *notes, hints=hints)
    if squares <= NOISE**2 * sum(sample @ sample for sample in samples):
        raise TooLittleData("Too little data: the errors show no noise to measure an effect against.", *notes)
    if len(instances) < _FEW_INSTANCES:
        few = counted(len(instances), "instance")
        notes.insert(
            0, f"Little data: with {few}, p rests on normal errors and says little of other instances."
        )
    return Design(
        configurations,
        chosen,
        shown,
        means,
        counts,
        blocks,
        Variation(float(squares), freedom),
        [method, *notes],
    )


def _run_errors(
    selection: Selection, reference: Reference
) -> dict[Configuration, dict[Instance, list[float]]]:
    """Not where a run ended with no schedule: a mean that leaves it out would flatter its configuration."""
    found: dict[tuple[Configuration, Instance], list[float]] = {}
    worst: dict[Instance, float] = {}
    for row in selection.rows(_RUNS):
        instance = selection.instances[row.instance_id]
        own = [error for one in row.objectives if (error := reference.error(instance, one)) is not None]
        if own:
            found[selection.configurations[row.configuration_id], instance] = own
            worst[instance] = max(worst.get(instance, own[0]), *own)
    return {
        configuration: {
            instance: found.get((configuration, instance), []) + [worst[instance]] * row.failed
            for instance, row in rows.items()
            if instance in worst and row.scheduled == row.done and row.done + row.failed
        }
        for configuration, rows in selection.results.items()
    }
