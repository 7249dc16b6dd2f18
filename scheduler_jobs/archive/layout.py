"""Which rows belong to a campaign. The foreign keys tell, so a new table is covered as soon as it exists.

A table is a campaign's own if it hangs from `campaigns` by ON DELETE CASCADE. Whatever else such tables
refer to is shared among campaigns.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from graphlib import TopologicalSorter

from sqlalchemy import Connection, text

from scheduler_jobs.database.schema import migrations_folder

SOLUTIONS = "packed_solutions"
BUILT_IN = ("alembic_version", "published_bounds", "published_runs")  # the migrations fill them

_CREATE = re.compile(r"CREATE (?:OR REPLACE )?(VIEW|TABLE|FUNCTION) (\w+)")
_TABLES = """
    SELECT c.relname AS name, array_agg(a.attname::text ORDER BY a.attnum) AS columns,
        min(a.attname::text) FILTER (WHERE a.attidentity <> '') AS serial,
        bool_or(a.atttypid = 'bytea'::regtype) AS has_bytes,
        (SELECT substring(pg_get_constraintdef(k.oid) FROM '[(](.*)[)]') FROM pg_constraint k
            WHERE k.conrelid = c.oid AND k.contype = 'p') AS key
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace JOIN pg_attribute a ON a.attrelid = c.oid
    WHERE n.nspname = current_schema() AND c.relkind = 'r' AND c.relname = ANY (:names)
        AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = ''
    GROUP BY c.oid, c.relname ORDER BY c.relname
"""
_LINKS = """
    SELECT k.conrelid::regclass::text, array_agg(quote_ident(a.attname) ORDER BY place),
        k.confrelid::regclass::text, array_agg(quote_ident(b.attname) ORDER BY place),
        k.confdeltype = 'c', quote_ident(k.conname)
    FROM pg_constraint k CROSS JOIN unnest(k.conkey, k.confkey) WITH ORDINALITY pair (own, other, place)
    JOIN pg_attribute a ON (a.attrelid, a.attnum) = (k.conrelid, pair.own)
    JOIN pg_attribute b ON (b.attrelid, b.attnum) = (k.confrelid, pair.other)
    WHERE k.contype = 'f' AND k.confrelid::regclass::text = ANY (:names)
    GROUP BY k.oid, k.conrelid, k.confrelid, k.confdeltype, k.conname ORDER BY 1, min(pair.own)
"""


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[str]
    serial: str | None  # the column that each database numbers for itself
    has_bytes: bool
    key: str | None  # the columns of its primary key, as SQL


@dataclass(frozen=True)
class Link:
    """The `columns` of `table` hold the `keys` of a row of `target`."""

    table: str
    columns: list[str]
    target: str
    keys: list[str]
    cascades: bool = False
    constraint: str | None = None  # None where the row may be gone

    def joining(self, row: str, target: str) -> str:
        return " AND ".join(f"{row}.{a} = {target}.{b}" for a, b in zip(self.columns, self.keys, strict=True))


# What the foreign keys do not tell.
LOOSE_LINKS = (Link("drawn_solutions", ["run_id"], "runs", ["id"]),)


def listed(columns: list[str]) -> str:
    return ", ".join('"{}"'.format(column.replace('"', '""')) for column in columns)


def made_by_migrations() -> dict[str, list[str]]:
    """The names of our own views, tables and functions, as against a user's. They can go in this order."""
    found: dict[str, set[str]] = {"VIEW": set(), "TABLE": {"alembic_version"}, "FUNCTION": set()}
    for path in migrations_folder().glob("versions/[0-9]*"):
        for kind, name in _CREATE.findall(path.read_text(encoding="utf-8")):
            found[kind].add(name)
    return {kind: sorted(names) for kind, names in found.items()}


def own_tables(connection: Connection) -> dict[str, Table]:
    rows = connection.execute(text(_TABLES), {"names": made_by_migrations()["TABLE"]})
    return {row.name: Table(*row) for row in rows}


class Layout:
    """Of the schema that the connection sees, whatever its revision. In its SQL, `:id` is the campaign."""

    def __init__(self, connection: Connection) -> None:
        self.tables = own_tables(connection)
        # Those from a user's own tables too.
        self.all_links = [Link(*row) for row in connection.execute(text(_LINKS), {"names": [*self.tables]})]
        self.links = [link for link in (*self.all_links, *LOOSE_LINKS) if link.table in self.tables]
        self._owners: dict[str, Link | None] = {"campaigns": None}
        for _ in self.tables:
            for link in self.links:
                if link.cascades and link.target in self._owners:
                    self._owners.setdefault(link.table, link)
        shared = {link.target for link in self.links if link.table in self._owners} - {*self._owners}
        needs: dict[str, list[str]] = defaultdict(list)
        for link in self.links:
            needs[link.table] += [] if self.may_leave(link) else [link.target]
        order = list(TopologicalSorter(needs).static_order())
        # Each comes after those that it refers to.
        self.shared = [name for name in order if name in shared]
        self.owned = [name for name in order if name in self._owners]

    def may_leave(self, link: Link) -> bool:
        """Whether it may lead to a row of another campaign."""
        return link.target in self._owners and not link.cascades

    def of_campaign(self, table: str) -> str:
        """The condition for the rows of `table` that the campaign owns or, if they are shared, refers to."""
        if table not in self._owners:
            links = [link for link in self.links if link.target == table and link.table in self._owners]
            return f"({', '.join(links[0].keys)}) IN ({' UNION ALL '.join(map(self.referred_by, links))})"
        if (link := self._owners[table]) is None:
            return "id = :id"
        owners = f"SELECT {', '.join(link.keys)} FROM {link.target} WHERE {self.of_campaign(link.target)}"
        return f"({', '.join(link.columns)}) IN ({owners})"

    def referred_by(self, link: Link) -> str:
        """The query for the keys that the campaign's rows hold in `link`."""
        filled = f"{link.columns[0]} IS NOT NULL AND {self.of_campaign(link.table)}"
        return f"SELECT {', '.join(link.columns)} FROM {link.table} WHERE {filled}"

    def numbered_by(self, table: str, column: str) -> str | None:
        """The table whose serial numbers the column holds, if any."""
        if column == self.tables[table].serial:
            return table
        for link in self.links:
            if link.table == table and column in link.columns:
                return self.numbered_by(link.target, link.keys[link.columns.index(column)])
        return None
