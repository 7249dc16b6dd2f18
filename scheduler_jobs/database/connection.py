"""Opens the database that the environment names."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import psycopg2
import psycopg2.errors
from psycopg2.extensions import parse_dsn
from sqlalchemy import Engine, create_engine
from sqlalchemy.exc import DBAPIError

from scheduler_jobs.database.client import connect_embedded, for_other_clients
from scheduler_jobs.database.embedded import Embedded
from scheduler_jobs.database.schema import upgrade
from solvers.errors import Failure, InputError

URL_VARIABLE = "MAKESPAN_DATABASE_URL"
_SCHEMES = ("postgresql", "postgres", "postgresql+psycopg2", "postgresql+psycopg")
_DEFAULT_OPTIONS = {
    "application_name": "makespan",
    "client_encoding": "UTF8",
    "connect_timeout": "10",
    # Notice within a minute that the network has gone, instead of waiting on it for hours.
    "keepalives_idle": "20",
    "keepalives_interval": "5",
    "keepalives_count": "4",
    "tcp_user_timeout": "60000",
}


@dataclass(frozen=True)
class Database:
    url: str = field(repr=False)  # as psql takes it, password included
    engine: Engine
    embedded: Embedded | None


@contextmanager
def open_database() -> Iterator[Database]:
    """The server that MAKESPAN_DATABASE_URL names, or else the embedded one, with the newest schema."""
    with ExitStack() as stack:
        embedded = None
        if url := os.environ.get(URL_VARIABLE, "").strip():
            url = _as_psql_takes_it(url)
        else:
            embedded = Embedded()
            stack.enter_context(embedded.use())
            url = for_other_clients(embedded.url)
        engine = make_engine(url) if embedded is None else _engine(partial(_connect_to, embedded))
        stack.callback(engine.dispose)
        try:
            upgrade(engine)
            yield Database(url, engine, embedded)
        except DBAPIError as error:
            raise Failure(f"the database failed: {describe(error)}") from None


def make_engine(url: str) -> Engine:
    """libpq reads the URL, as it does for psql. The engine never sees it, so it cannot print a password."""
    options: dict[str, Any] = _DEFAULT_OPTIONS | parse_dsn(url)
    return _engine(lambda: psycopg2.connect(**options))


def _engine(connect: Callable[[], Any]) -> Engine:
    return create_engine(
        "postgresql+psycopg2://", creator=connect, pool_pre_ping=True, use_native_hstore=False
    )


def _connect_to(embedded: Embedded) -> Any:
    """Follows a server that has died, or moved to another host."""
    with suppress(psycopg2.OperationalError):
        return connect_embedded(_DEFAULT_OPTIONS | parse_dsn(embedded.url))
    try:
        embedded.ensure_running()
    except (Failure, OSError) as error:
        raise psycopg2.OperationalError(str(error)) from None  # an outage, which a coordinator waits out
    return connect_embedded(_DEFAULT_OPTIONS | parse_dsn(embedded.url))


def is_outage(error: DBAPIError) -> bool:
    """Whether the same transaction may succeed later."""
    read_only = isinstance(error.orig, psycopg2.errors.ReadOnlySqlTransaction)  # as during a failover
    lost = isinstance(error.orig, psycopg2.OperationalError | psycopg2.InterfaceError)
    return lost or read_only or error.connection_invalidated


def describe(error: Exception) -> str:
    """The server's or the driver's own words on one line, without the statement and its values."""
    return " ".join(str(getattr(error, "orig", error)).split())


def _as_psql_takes_it(url: str) -> str:
    """The errors quote no part of the URL: in a malformed one, any part may be the password."""
    scheme, _, rest = url.partition("://")
    url = f"postgresql://{rest}"
    malformed = InputError(
        f"{URL_VARIABLE} is not a URL like postgresql://USER:PASSWORD@HOST:PORT/DATABASE. "
        "In a password, write @ as %40, / as %2F and % as %25."
    )
    try:
        parts = parse_dsn(url)
    except (psycopg2.ProgrammingError, UnicodeError):
        raise malformed from None
    host, port, name = (parts.get(key, "") for key in ("host", "port", "dbname"))
    stray_at = ("@" in host and not host.startswith("/")) or ("@" in name and "%40" not in rest)
    if scheme not in _SCHEMES or stray_at or port.strip("0123456789,"):
        raise malformed
    return url
