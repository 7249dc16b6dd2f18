"""Runs a user's own SQL."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import psycopg2
import psycopg2.errors
import psycopg2.extensions
import psycopg2.extras
from sqlalchemy import Engine

from scheduler_jobs.database.connection import describe
from scheduler_jobs.database.pooler import shares_sessions
from solvers.errors import Failure, InputError

_NUMBER_TYPES = (20, 21, 23, 700, 701, 1700)  # the oids of the integers, the floats and numeric
# It may match too much, such as the inside of a string.
_ENDS_TRANSACTION = re.compile(r"(\A|;|\*/|--.*[\n\r])\s*(commit|end|rollback|abort)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Answer:
    columns: Sequence[str]  # none for a statement that returns no rows
    numeric_columns: Sequence[str]
    rows: Sequence[tuple[Any, ...]]
    message: str


def run_query(engine: Engine, query: str, may_write: bool) -> Answer:
    """The text goes to the server as it is: neither % nor : means anything on the way."""
    outlasts_transaction = not may_write and _ENDS_TRANSACTION.search(query) is not None
    if outlasts_transaction and shares_sessions(engine):
        if ";" in query.strip().rstrip(";"):
            raise InputError("behind a transaction pooler, a query that ends its transaction needs --write")
        outlasts_transaction = False  # one statement: that was the END of a CASE
    connection = engine.raw_connection()
    cursor: Any = connection.cursor()
    psycopg2.extensions.set_wait_callback(psycopg2.extras.wait_select)  # lets Ctrl-C cancel the query
    try:
        if outlasts_transaction:
            cursor.execute("SET default_transaction_read_only = on")
            connection.commit()
        elif not may_write:  # a pooler would hand a setting of the session on to its next client
            cursor.execute("SET TRANSACTION READ ONLY")
        cursor.execute(query)
        columns = cursor.description or ()
        answer = Answer(
            [column.name for column in columns],
            [column.name for column in columns if column.type_code in _NUMBER_TYPES],
            cursor.fetchall() if columns else [],
            cursor.statusmessage,
        )
        if may_write:
            connection.commit()
        else:
            connection.rollback()  # undoes the query's own SETs
        return answer
    except psycopg2.errors.ReadOnlySqlTransaction as error:
        raise InputError(f"{describe(error)}. To change the database, add --write.") from None
    except (psycopg2.OperationalError, psycopg2.InterfaceError) as error:
        raise Failure(f"the database failed: {describe(error)}") from None
    except (psycopg2.Error, ValueError) as error:
        raise InputError(str(error).strip()) from None
    finally:
        psycopg2.extensions.set_wait_callback(None)
        connection.invalidate()  # the query may have changed the session's settings
