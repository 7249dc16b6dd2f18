"""Objectives, and their errors relative to a reference."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from statistics import fmean
from typing import Any, NamedTuple

from scheduler_jobs.analysis.data.coverage import common_ground, no_schedule_notes, uneven_notes
from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, failed_runs
from scheduler_jobs.analysis.data.groups import Groups, group_column, within
from scheduler_jobs.analysis.data.references import REFERENCE_COLUMN, Reference
from scheduler_jobs.analysis.data.selection import Configuration, Instance, Selection
from scheduler_jobs.analysis.measures.best_times import SECONDS_TO_BEST, seconds_to_best
from scheduler_jobs.analysis.tables.table import Column, Table
from scheduler_jobs.store.campaigns import Record
from solvers.problems.decimals import places_of

_PUBLISHED = """
    SELECT *, NULL AS worst, 10 AS runs, 10 AS done, 10 AS scheduled, 0 AS failed FROM published_results
    WHERE instance_id = ANY(:instances) ORDER BY source
"""
_LEFT_OUT = [
    Column("no_reference", number="", shown="if filled"),
    Column("zero_reference", number="", shown="if filled"),
    Column("no_schedule", "runs with no schedule", number="", shown="if filled"),
]


class Published(NamedTuple):
    """An algorithm of the literature, which stands in a table as a configuration does."""

    algorithm: str
    source: str

    @property
    def cells(self) -> dict[str, Any]:
        return {"configuration": f"{self.algorithm} (published)", "source": self.source}


Results = Mapping[Any, Mapping[Instance, Record]]  # by Configuration or Published


def instance_table(selection: Selection, reference: Reference, published: bool = True) -> Table:
    """Best, mean and worst of each instance and configuration."""
    literature = _published(selection) if published else {}
    everyone: Results = {**selection.results, **literature}
    seconds: Mapping[Any, Mapping[Instance, float]] = seconds_to_best(selection)
    rows = [
        {
            "instance": instance.label,
            **owner.cells,
            **_instance_row(selection, reference, instance, own[instance]),
            SECONDS_TO_BEST.key: seconds.get(owner, {}).get(instance),
        }
        for instance in selection.distinct_instances
        for owner, own in everyone.items()
        if instance in own
    ]
    places = [places_of(row["best"]) for row in rows if row["best"]]
    columns = [
        Column("instance"),
        *selection.configuration_columns,
        Column("runs", number="", shown="never"),
        Column("done", "runs", number=""),
        FAILED_COLUMN,
        Column("no_schedule", number="", shown="if filled"),
        Column("best", number=""),
        Column("mean", number=f".{max([2, *places])}f"),
        Column("worst", number=""),
        REFERENCE_COLUMN,
        Column("reference_value", "reference", number=""),
        *(Column(f"{part}_error", f"{part} %", number=".3f") for part in ("best", "mean", "worst")),
        Column("best_normalised", number=".3f", shown="if filled"),
        Column("mean_normalised", number=".3f", shown="if filled"),
        Column("remark", shown="if filled"),
        Column("source", shown="never"),
        SECONDS_TO_BEST,
    ]
    notes = [*reference.notes(), *no_schedule_notes(selection), *_published_notes(literature)]
    if any(row["best_normalised"] for row in rows):
        notes.append(
            "A normalised cost is the cost over the sum of each job's weight times its processing time."
        )
    return Table(f"Objectives by instance, and errors relative to {reference}", columns, rows, notes)


def quality_table(
    selection: Selection, reference: Reference, groups: Groups, published: bool = True, common: bool = False
) -> Table:
    """MRE, MBRE and MWRE, as in Tables 2 and 7 of Beck, Feng and Watson. The best comes first."""
    literature = _published(selection) if published else {}
    coverage = measured(selection, reference)
    notes = uneven_notes(coverage)
    hints = ["--common keeps the instances that all have."] if notes and not common else []
    sources: list[Results] = [selection.results, literature]
    if common:
        _, shared, notes = common_ground(selection, coverage)
        kept = {*shared, *(instance for instance in reference.values if not reference.usable(instance))}
        sources = [
            {
                owner: {instance: row for instance, row in own.items() if instance in kept or row.failed}
                for owner, own in results.items()
            }
            for results in sources
        ]
    rows = []
    for label, members in groups.items():
        for results in sources:
            rows += _ranked(
                {"group": label, **owner.cells, **_errors(reference, own)}
                for owner, own in within(members, results)
            )
    columns = [
        group_column(groups),
        *selection.configuration_columns,
        REFERENCE_COLUMN,
        Column("instances", number=""),
        Column("runs", number=""),
        FAILED_COLUMN,
        *(Column(key, key.upper(), number=".3f") for key in ("mre", "mbre", "mwre")),
        *_LEFT_OUT,
        Column("source", shown="never"),
    ]
    notes += [*reference.notes(), *no_schedule_notes(selection), *_published_notes(literature)]
    if any(any(own.keys() != ours.keys() for ours in coverage.values()) for own in literature.values()):
        notes.append("A published row may be over other instances than ours: see its number of instances.")
    title = f"Mean, mean best and mean worst error in percent, relative to {reference}"
    return Table(title, columns, rows, notes, hints)


def aprd_table(selection: Selection, reference: Reference, groups: Groups) -> Table:
    """Table 1 of Grimes and Hebrard."""
    rows = []
    for label, members in groups.items():
        for configuration, own in within(members, selection.results):
            errors = _errors(reference, own)
            deviations = {"aprd_best": errors["mbre"], "aprd_mean": errors["mre"]}
            rows.append(
                {"group": label, **configuration.cells, **errors, **deviations, **proofs(own.values())}
            )
    columns = [
        group_column(groups),
        *selection.configuration_columns,
        REFERENCE_COLUMN,
        Column("instances", number=""),
        FAILED_COLUMN,
        Column("aprd_best", "APRD best", number=".3f"),
        Column("aprd_mean", "APRD mean", number=".3f"),
        Column("proved_once", number=""),
        Column("proved_always", number=""),
        *_LEFT_OUT,
    ]
    notes = [*uneven_notes(measured(selection, reference)), *reference.notes(), *no_schedule_notes(selection)]
    return Table(f"Average percentage relative deviation from {reference}", columns, rows, notes)


def measured(selection: Selection, reference: Reference) -> dict[Configuration, dict[Instance, float]]:
    """The mean error of each configuration on each instance where it has one. A failure's is infinite."""
    return {
        configuration: {
            instance: error
            for instance, row in rows.items()
            if reference.usable(instance)
            and (error := math.inf if row.failed else reference.error(instance, row.mean)) is not None
        }
        for configuration, rows in selection.results.items()
    }


def ranking(selection: Selection, reference: Reference) -> list[Configuration]:
    """The order of `quality_table`."""
    rows = ({"owner": owner, **_errors(reference, own)} for owner, own in selection.results.items())
    return [row["owner"] for row in _ranked(rows)]


def proofs(results: Iterable[Record]) -> dict[str, int]:
    """The instances that were proved in at least one run, and in every run."""
    proved = [row for row in results if row.proved]
    return {
        "proved_once": len(proved),
        "proved_always": sum(row.proved == row.runs for row in proved),
    }


def _instance_row(
    selection: Selection, reference: Reference, instance: Instance, row: Record
) -> dict[str, Any]:
    objectives = {"best": row.best, "mean": row.mean, "worst": row.worst}
    scale = selection.facts[instance].cost_scale
    if row.done and not row.scheduled:
        remark: str | None = "infeasible" if row.infeasible else "no schedule"
    else:
        remark = reference.remark(instance)
    return {
        "runs": row.runs,
        "done": row.done,
        "failed": row.failed,
        "no_schedule": row.done - row.scheduled,
        **objectives,
        "reference": reference.name,
        "reference_value": reference.values[instance],
        **{f"{part}_error": reference.error(instance, value) for part, value in objectives.items()},
        "best_normalised": _normalised(row.best, scale),
        "mean_normalised": _normalised(row.mean, scale),
        "remark": remark,
    }


def _normalised(cost: Decimal | None, scale: Decimal | None) -> float | None:
    return float(cost / scale) if scale and cost is not None else None


def _errors(reference: Reference, results: Mapping[Instance, Record]) -> dict[str, Any]:
    """Each instance has the same weight, however many of its runs are done."""
    usable = {
        instance: row
        for instance, row in results.items()
        if (row.scheduled or row.failed) and reference.usable(instance)
    }
    means = {
        key: _mean([reference.error(instance, getattr(row, part)) for instance, row in usable.items()])
        for key, part in (("mre", "mean"), ("mbre", "best"), ("mwre", "worst"))
    }
    if failed := failed_runs(results.values()):  # also where there is no reference, maybe for that reason
        means |= {"mre": None, "mwre": None}
    return means | {
        "reference": reference.name,
        "failed": failed,
        "instances": len(usable),
        "unscheduled": Fraction(
            sum(row.done - row.scheduled for row in usable.values()),
            sum(row.done for row in usable.values()) or 1,
        ),
        "runs": sum(row.scheduled for row in usable.values()),
        "no_reference": sum(reference.values[instance] is None for instance in results),
        "zero_reference": sum(reference.values[instance] == 0 for instance in results),
        "no_schedule": sum(row.done - row.scheduled for row in results.values()),
    }


def _mean(errors: Sequence[Any]) -> float | None:
    """A paper or a failure may leave an instance without a figure. The rest must not pass for all."""
    return fmean(errors) if errors and None not in errors else None


def _ranked(rows: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """A configuration does not rise by failing, or by having results on fewer instances or of fewer runs."""

    def standing(row: dict[str, Any]) -> tuple[Any, ...]:
        error = row["mbre" if row["failed"] else "mre"]
        return row["failed"], -row["instances"], row["unscheduled"], math.inf if error is None else error

    return sorted(rows, key=standing)


def _published(selection: Selection) -> dict[Published, dict[Instance, Record]]:
    results: dict[Published, dict[Instance, Record]] = {}
    for row in selection.rows(_PUBLISHED):
        results.setdefault(Published(row.algorithm, row.source), {})[selection.instances[row.instance_id]] = (
            row
        )
    return results


def _published_notes(literature: Iterable[Published]) -> list[str]:
    sources = "; ".join(f"{one.algorithm}: {one.source}" for one in literature)
    return (
        [f"Published rows are of ten runs of up to an hour on their authors' machines ({sources})."]
        if sources
        else []
    )
