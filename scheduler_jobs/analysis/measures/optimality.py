"""Optima found and proved, and counts of the instances on which a configuration does best."""

from collections import Counter
from collections.abc import Mapping
from statistics import fmean
from typing import Any

from scheduler_jobs.analysis.data.coverage import ended_results, uneven_notes
from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, failed_runs
from scheduler_jobs.analysis.data.groups import Groups, group_column, within
from scheduler_jobs.analysis.data.references import REFERENCE_COLUMN, Reference
from scheduler_jobs.analysis.data.selection import SELECTED, Configuration, Instance, Selection
from scheduler_jobs.analysis.measures.quality import proofs
from scheduler_jobs.analysis.tables.table import Column, Table, counted, listed
from scheduler_jobs.store.campaigns import Record

_VERIFIED = f"""
    SELECT r.configuration_id, r.instance_id FROM runs r JOIN certificates k ON k.run_id = r.id
    WHERE {SELECTED} AND r.state = 'done' AND k.lower_bound = r.objective
"""


def optimality_table(selection: Selection, reference: Reference, groups: Groups) -> Table:
    """Tables 8 and 10 of Beck, Feng and Watson."""
    results, verified = ended_results(selection), _verified(selection)
    rows = [
        {"group": label, **configuration.cells, **_optima(own), **_against(reference, own)}
        | (
            {"verified": sum(verified[configuration, instance] for instance in own)}
            if verified is not None
            else {}
        )
        for label, members in groups.items()
        for configuration, own in within(members, results)
    ]
    columns = [
        group_column(groups),
        *selection.configuration_columns,
        *(Column(key, number="") for key in ("instances", "runs")),
        FAILED_COLUMN,
        *(Column(key, number="") for key in ("found", "proved")),
        *[Column("verified", number="")] * (verified is not None),
        Column("infeasible", number="", shown="if filled"),
        Column("proved_once", number=""),
        Column("proved_always", number=""),
        Column("seconds_to_proof", "s to proof", number=".3f"),
        Column("remaining_gap", "gap left %", number=".2f"),
        REFERENCE_COLUMN,
        *(Column(key, number="") for key in ("better", "equal", "worse")),
        Column("no_reference", number="", shown="if filled"),
        Column("no_schedule", number="", shown="if filled"),
    ]
    notes = [
        "Found and proved count runs. Proved once, proved always, better, equal and worse count instances.",
        "The time to proof is the mean of the runs that proved. The gap left is to each run's own bound.",
        *uneven_notes(results),
        *reference.notes(zero_too=False),
    ]
    if verified is not None:
        notes.append(
            "Verified counts the proved runs whose certificate the checker accepted for the optimum."
        )
    if any(row["failed"] for row in rows):
        notes.append("A failed run leaves a gap of 100%.")
    if unknown := [instance.label for instance, facts in selection.facts.items() if facts.optimum is None]:
        count = counted(len(unknown), "instance")
        notes.append(f"No optimum is known, so none counts as found, for {count}: {listed(unknown)}.")
    return Table(f"Optima, and each instance's best run against {reference}", columns, rows, notes)


def counts_table(selection: Selection, groups: Groups) -> Table:
    """Best, Unique and Proven, as in Tables 1 and 2 of Beck and Refalo."""
    results = ended_results(selection)
    leaders = {instance: _leaders(results, instance) for instance in selection.distinct_instances}
    rivals = Counter(instance for own in results.values() for instance in own)
    rows = []
    for label, members in groups.items():
        for configuration, own in within(members, results):
            led = [instance for instance in own if configuration in leaders[instance]]
            counts = {
                "instances": len(own),
                "failed": failed_runs(own.values()),
                "best": len(led),
                "unique": sum(len(leaders[instance]) == 1 < rivals[instance] for instance in led),
                "proven": proofs(own.values())["proved_once"],
            }
            rows.append({"group": label, **configuration.cells, **counts})
    columns = [
        group_column(groups),
        *selection.configuration_columns,
        *(Column(key, number="") for key in ("instances", "best", "unique", "proven")),
        FAILED_COLUMN,
    ]
    notes = ["Each configuration's best run is compared with those of the others in this table."]
    title = "Instances on which a configuration is best, is alone the best, and proved the optimum"
    return Table(title, columns, rows, notes + uneven_notes(results))


def _verified(selection: Selection) -> Counter[tuple[Configuration, Instance]] | None:
    """Runs whose optimum has a verified certificate. None where no campaign asked for any."""
    if not any(status.certificates for status in selection.campaigns.values()):
        return None
    rows = selection.rows(_VERIFIED)
    return Counter(
        (selection.configurations[row.configuration_id], selection.instances[row.instance_id]) for row in rows
    )


def _optima(results: Mapping[Instance, Record]) -> dict[str, Any]:
    rows = list(results.values())
    found = [row.found for row in rows if row.found is not None]
    gaps = [row.remaining_gap for row in rows if row.remaining_gap is not None]
    proved, failed = sum(row.proved for row in rows), failed_runs(rows)
    seconds = sum(row.seconds_to_proof * row.proved for row in rows if row.proved)
    return proofs(rows) | {
        "instances": len(rows),
        "runs": sum(row.done for row in rows),
        "failed": failed,
        "found": sum(found) if found else None,
        "proved": proved,
        "infeasible": sum(row.infeasible for row in rows),
        "seconds_to_proof": seconds / proved if proved and not failed else None,
        "remaining_gap": fmean(gaps) if gaps else None,
    }


def _against(reference: Reference, results: Mapping[Instance, Record]) -> dict[str, Any]:
    counts = dict.fromkeys(("better", "equal", "worse", "no_reference", "no_schedule"), 0)
    for instance, row in results.items():
        value = reference.values[instance]
        if row.best is None and row.failed:
            counts["no_reference" if value is None else "worse"] += 1
        elif row.best is None or value is None:
            counts["no_schedule" if row.best is None else "no_reference"] += 1
        else:
            counts["better" if row.best < value else "equal" if row.best == value else "worse"] += 1
    return {**counts, "reference": reference.name}


def _leaders(
    results: Mapping[Configuration, Mapping[Instance, Record]], instance: Instance
) -> set[Configuration]:
    bests = {
        owner: own[instance].best
        for owner, own in results.items()
        if instance in own and own[instance].scheduled
    }
    least = min(bests.values(), default=None)
    return {owner for owner, best in bests.items() if best == least}
