"""Whether configurations are compared on equal terms, and what to tell the reader where they are not."""

from collections.abc import Collection, Mapping

from scheduler_jobs.analysis.data.failures import failed_in
from scheduler_jobs.analysis.data.selection import Configuration, Instance, Selection
from scheduler_jobs.analysis.tables.table import counted, listed
from scheduler_jobs.store.campaigns import Record, headline

Coverage = Mapping[Configuration, Collection[Instance]]

_WORST = "A failed run counts as worse than any result, so a mean that includes one has no value."


def ended_results(selection: Selection) -> dict[Configuration, dict[Instance, Record]]:
    """`Selection.results`, where a run is done or has failed."""
    return {
        configuration: {instance: row for instance, row in rows.items() if row.done or row.failed}
        for configuration, rows in selection.results.items()
    }


def common_ground(
    selection: Selection, coverage: Coverage
) -> tuple[list[Configuration], list[Instance], list[str]]:
    """The configurations that have any result, the instances on which all those have one, and notes."""
    present = [configuration for configuration, instances in coverage.items() if instances]
    uses = {one: sum(one in coverage[owner] for owner in present) for one in selection.distinct_instances}
    notes = []
    if present and (idle := [one.label for one in coverage if not coverage[one]]):
        notes.append(f"Left out, with no result: {counted(len(idle), 'configuration')} ({listed(idle)}).")
    if partial := [instance.label for instance, count in uses.items() if 0 < count < len(present)]:
        count = counted(len(partial), "instance")
        notes.append(
            f"Left out, since not every configuration has a result there: {count} ({listed(partial)})."
        )
    return present, [instance for instance, count in uses.items() if count == len(present) > 0], notes


def uneven_notes(coverage: Coverage) -> list[str]:
    if len({frozenset(instances) for instances in coverage.values() if instances}) < 2:
        return []
    return ["The configurations have results on different instances, so their figures are not comparable."]


def no_schedule_notes(selection: Selection) -> list[str]:
    lacking = sum(row.done - row.scheduled for rows in selection.results.values() for row in rows.values())
    if not lacking:
        return []
    return [
        f"{counted(lacking, 'run')} ended with no schedule. Objectives and errors are those of the others."
    ]


def campaign_notes(selection: Selection, only_warnings: bool = False) -> list[str]:
    """How complete each campaign is, and whether they had the same limits."""
    statuses = selection.campaigns.values()
    notes = [f"{headline(status)}." for status in statuses if status.done < status.runs or not only_warnings]
    failed = {one.label: failed_in(selection, one) for one in selection.results}
    if counts := [f"{label} ({count:,})" for label, count in failed.items() if count]:
        notes.append(f"Failed runs: {listed(counts)}. {_WORST}")
    if idle := [one.label for one, rows in ended_results(selection).items() if not rows]:
        notes.append(f"No run is done for {counted(len(idle), 'configuration')}: {listed(idle)}.")
    if (
        len(
            {
                (status.time_limit, status.work_limit, status.target, status.cores_per_run)
                for status in statuses
            }
        )
        > 1
    ):
        each = "; ".join(f"{status.campaign}: {limits(status)}" for status in statuses)
        notes.append(f"The campaigns have different limits ({each}).")
    if any(status.cores_per_run > 1 for status in statuses):
        notes.append("A run's CPU time and work are those of all its cores together.")
    return notes


def limits(status: Record) -> str:
    forms = {
        "{:g} CPU s": status.time_limit,
        "{:,} units of work": status.work_limit,
        "on each of {} cores": status.cores_per_run if status.cores_per_run > 1 else None,
        "target {:f}": status.target,
    }
    return ", ".join(form.format(value) for form, value in forms.items() if value is not None)
