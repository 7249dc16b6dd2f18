"""The best schedule of each instance, and its export for `makespan check`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from scheduler_jobs.analysis.data.failures import FAILED_COLUMN, failed_on
from scheduler_jobs.analysis.data.selection import SELECTED, Instance, Selection
from scheduler_jobs.analysis.tables.table import Column, Table, counted, listed
from scheduler_jobs.store.campaigns import Record
from solvers.files.formats.text import json_text
from solvers.problems.model import Problem
from solvers.problems.schedule import schedule_rows

_LONGEST_STEM = 80
_BEST = f"""
    SELECT * FROM run_results WHERE run_id IN (
        SELECT DISTINCT ON (instance_id) id FROM runs r WHERE {SELECTED} AND solution_id IS NOT NULL
        ORDER BY instance_id, objective, state = 'failed', status <> 'optimal', id
    ) ORDER BY objective DESC
"""
_SCHEDULE = """
    SELECT i.problem, s.starts, s.machines FROM solutions s JOIN instances i ON i.id = s.instance_id
    WHERE s.id = :solution
"""
_EXPORTED = (
    "instance", "campaign", "configuration", "solver", "parameters", "seed",
    "status", "objective", "lower_bound", "cpu_seconds", "work",
)  # fmt: skip


@dataclass(frozen=True)
class Schedule:
    run: Record  # of run_results
    problem: Problem
    starts: list[int]
    machines: list[int] | None

    def as_json(self) -> str:
        """What `makespan solve --output` writes, with the run's campaign and configuration."""
        operations = [row._asdict() for row in schedule_rows(self.problem, self.starts, self.machines)]
        return json_text({key: getattr(self.run, key) for key in _EXPORTED} | {"schedule": operations}) + "\n"


def best_runs(selection: Selection, only_new: bool = False) -> dict[Instance, Record]:
    """A run need not be done: its schedule has passed the checker all the same."""
    runs = {
        selection.instances[run.instance_id]: run for run in selection.rows(_BEST)
    }  # the better comes last
    return {
        instance: runs[instance]
        for instance in selection.distinct_instances
        if instance in runs and (not only_new or is_new(selection, instance, runs[instance]))
    }


def is_new(selection: Selection, instance: Instance, run: Record) -> bool:
    known = selection.facts[instance].best_known
    return known is not None and run.objective < known


def load_schedule(selection: Selection, run: Record) -> Schedule:
    (row,) = selection.rows(_SCHEDULE, solution=run.solution_id)
    return Schedule(run, Problem.from_data(row.problem), row.starts, row.machines)


def file_stems(instances: Iterable[Instance]) -> dict[Instance, str]:
    """Names that are safe on any file system, and distinct even where case does not count."""
    stems, taken = {}, set()
    for instance in instances:
        stem = base = re.sub(r"[^A-Za-z0-9_.-]", "_", instance.label).lstrip(".-")[-_LONGEST_STEM:] or "_"
        number = 1
        while stem.lower() in taken:
            number += 1
            stem = f"{base}-{number}"
        taken.add(stem.lower())
        stems[instance] = stem
    return stems


def best_table(
    selection: Selection, only_new: bool = False, files: Mapping[Instance, str] | None = None
) -> Table:
    runs = best_runs(selection, only_new)
    rows: list[dict[str, Any]] = [
        run._asdict()
        | {
            "instance": instance.label,
            "best_known": selection.facts[instance].best_known,
            "new": is_new(selection, instance, run),
            "failed": failed_on(selection, instance),
            "file": (files or {}).get(instance),
        }
        for instance, run in runs.items()
    ]
    columns = [
        Column("instance"),
        Column("objective", number=""),
        Column("normalised_cost", number=".3f", shown="if filled"),
        Column("best_known", number=""),
        Column("new", "new best known", shown="if filled"),
        Column("status"),
        *selection.configuration_columns,
        Column("seed", number=""),
        Column("state", shown="never"),
        FAILED_COLUMN,
        Column("file", shown="if filled"),
    ]
    if only_new:
        notes = [] if rows else ["No schedule beats the best known one."]
        return Table("Schedules that beat the best known", columns, rows, notes)
    lacking = [instance.label for instance in selection.distinct_instances if instance not in runs]
    notes = [f"No schedule for {counted(len(lacking), 'instance')}: {listed(lacking)}."] if lacking else []
    return Table("The best schedule of each instance", columns, rows, notes)
