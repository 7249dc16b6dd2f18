"""Deletes and renames campaigns."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass

import psycopg2.errors
from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import IntegrityError

from scheduler_jobs.archive.guards import references_unchecked, shut_out_writers, take_turn
from scheduler_jobs.archive.layout import SOLUTIONS, Layout
from scheduler_jobs.slurm.queueing import known_jobs
from scheduler_jobs.specification.file import require_name
from scheduler_jobs.store import campaigns
from scheduler_jobs.store.campaigns import Record
from solvers.errors import Failure, InputError, unknown_name

_CHOSEN = """
    SELECT f.name, count(r.id) AS runs, coalesce(sum(r.cpu_seconds), 0) AS cpu_seconds
    FROM configurations f LEFT JOIN runs r ON r.configuration_id = f.id WHERE f.campaign_id = :id GROUP BY 1
"""
# Sorted, as a submission has them.
_FOLLOW = """
    UPDATE draws SET campaigns = ARRAY(
        SELECT DISTINCT name COLLATE "C" FROM unnest(array_replace(campaigns, :old, :new)) name ORDER BY 1
    ) WHERE :old = ANY (campaigns)
"""


@dataclass(frozen=True)
class Deletion:
    campaign_id: int
    configuration: str | None  # None if the whole campaign goes, as it does with its only configuration
    runs: int
    cpu_seconds: float


def delete(
    engine: Engine, name: str, configuration: str | None, confirm: Callable[[Deletion], None]
) -> tuple[Deletion, int]:
    """Deletes all or nothing, unless `confirm` raises. What went comes back, with the number of schedules."""
    with engine.begin() as connection:
        confirmed = _deletion(connection, _idle(connection, name), configuration)
    confirm(confirmed)  # outside a transaction, since a person may take long
    with engine.begin() as connection:
        take_turn(connection, deleting=True)
        if _deletion(connection, _locked(connection, name), configuration) != confirmed:
            raise Failure(f"campaign {name!r} has changed meanwhile. Nothing was deleted.")
        layout, values = Layout(connection), {"id": confirmed.campaign_id, "name": configuration}
        used = f"SELECT id FROM instances WHERE {layout.of_campaign('instances')}"
        instances = list(connection.scalars(text(used), values))
        whole = confirmed.configuration is None
        rows = (
            "campaigns WHERE id = :id" if whole else "configurations WHERE (campaign_id, name) = (:id, :name)"
        )
        connection.execute(text(f"DELETE FROM {rows}"), values)
        return confirmed, _sweep(connection, layout, instances)


def rename(engine: Engine, old: str, new: str) -> None:
    """Campaigns that draw their pools from it follow."""
    require_name("campaign", new)
    try:
        with engine.begin() as connection:
            values = {"id": _locked(connection, old).id, "old": old, "new": new}
            connection.execute(text("UPDATE campaigns SET name = :new WHERE id = :id"), values)
            connection.execute(text(_FOLLOW), values)
    except IntegrityError as error:
        if not isinstance(error.orig, psycopg2.errors.UniqueViolation):
            raise
        raise InputError(f"there is a campaign {new!r} already. Nothing was changed.") from None


def _idle(connection: Connection, name: str) -> Record:
    advice = f"Nothing was changed. Stop it first: makespan cancel {shlex.quote(name)}"
    if holder := campaigns.status(connection, name).coordinator:
        raise Failure(f"campaign {name!r} is running, as {holder}. {advice}")
    if jobs := known_jobs(name):  # it would wait its turn, and then not find its campaign
        raise Failure(f"campaign {name!r} has Slurm job {jobs[0].id}. {advice}")
    return campaigns.find(connection, name)


def _locked(connection: Connection, name: str) -> Record:
    """No coordinator has the campaign, and none can take it before the transaction ends."""
    lock = text("SELECT FROM campaigns WHERE id = :id FOR UPDATE")
    connection.execute(lock, {"id": _idle(connection, name).id})
    return _idle(connection, name)


def _deletion(connection: Connection, campaign: Record, configuration: str | None) -> Deletion:
    every = connection.execute(text(_CHOSEN), {"id": campaign.id}).all()
    chosen = [row for row in every if configuration in (None, row.name)]
    if configuration is not None and not chosen:
        raise unknown_name("configuration", configuration, [row.name for row in every])
    return Deletion(
        campaign.id,
        configuration if len(chosen) < len(every) else None,
        sum(row.runs for row in chosen),
        round(sum(row.cpu_seconds for row in chosen), 3),  # the order of a sum must not make a difference
    )


def _sweep(connection: Connection, layout: Layout, instances: list[int]) -> int:
    """Deletes the shared rows that nothing refers to, but looks no further than `instances`."""
    shut_out_writers(connection, layout.shared)  # or one might count on a row that is about to go
    within = {"instances": "id = ANY (:instances)", SOLUTIONS: "instance_id = ANY (:instances)"}
    counts = {}
    with references_unchecked(connection):
        for table in reversed(layout.shared):
            unused = [
                f"NOT EXISTS (SELECT FROM {link.table} r WHERE {link.joining('r', 's')})"
                for link in layout.all_links
                if link.target == table
            ]
            statement = f"DELETE FROM {table} s WHERE {' AND '.join([within.get(table, 'true'), *unused])}"
            counts[table] = connection.execute(text(statement), {"instances": instances}).rowcount
    return counts[SOLUTIONS]
