"""Writes a campaign to a file, as it is at one moment."""

import contextlib
from pathlib import Path
from typing import Any

import psycopg2
from sqlalchemy import Connection, Engine

from scheduler_jobs.archive.blocks import Packer
from scheduler_jobs.archive.container import (
    SCHEDULES,
    SIGNATURES,
    Manifest,
    Writer,
    travelling_columns,
)
from scheduler_jobs.archive.files import written_whole
from scheduler_jobs.archive.layout import SOLUTIONS, Layout, listed
from scheduler_jobs.database.connection import describe
from scheduler_jobs.database.schema import current_revision
from scheduler_jobs.store import campaigns
from scheduler_jobs.store.campaigns import Record
from solvers.errors import Failure


def export(engine: Engine, name: str, path: Path) -> Record:
    """The campaign may be running. Its status, as the file has it, comes back."""
    with engine.connect() as connection:
        connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
        try:
            status = campaigns.status(connection, name)
            _write(connection, campaigns.find(connection, name).id, path)
            return status
        except psycopg2.Error as error:
            raise Failure(f"the database failed: {describe(error)}") from None
        finally:
            connection.invalidate()  # a COPY may be half-way


def _write(connection: Connection, campaign_id: int, path: Path) -> None:
    def copy(query: str, file: Any) -> None:
        statement = f"COPY ({query.replace(':id', str(campaign_id))}) TO STDOUT (FORMAT binary)"
        connection.connection.cursor().copy_expert(statement, file)

    connection.exec_driver_sql("SET LOCAL work_mem = '64MB'; SET LOCAL jit = off")
    layout = Layout(connection)
    tables, outside = travelling_columns(layout), _outside(layout)
    manifest = Manifest(revision=str(current_revision(connection)), tables=tables, outside=[*outside])
    with written_whole(path) as file, contextlib.closing(Writer(file)) as writer:
        writer.add_manifest(manifest)
        for table, columns in tables.items():
            compress = not layout.tables[table].has_bytes  # a checkpoint is compressed already
            with writer.member(f"rows/{table}", compress) as member:
                copy(f"SELECT {listed(columns)} FROM {table} WHERE {layout.of_campaign(table)}", member)
        for table, query in outside.items():
            with writer.member(f"outside/{table}") as member:
                copy(query, member)
        with writer.member(SCHEDULES, compress=False) as member:
            used = layout.of_campaign(SOLUTIONS)
            copy(f"SELECT {Packer.COLUMNS} FROM {SOLUTIONS} WHERE {used}", Packer(member))


def _outside(layout: Layout) -> dict[str, str]:
    """By table, the query for the rows of other campaigns that this one refers to."""
    queries = {}
    leaving = [link for link in layout.links if layout.may_leave(link)]
    for table in sorted({link.target for link in leaving}):
        referred = " UNION ".join(layout.referred_by(link) for link in leaving if link.target == table)
        foreign = f"{referred} EXCEPT SELECT id FROM {table} WHERE {layout.of_campaign(table)}"
        queries[table] = f"SELECT * FROM ({SIGNATURES[table]}) s WHERE id IN ({foreign})"
    return queries
