"""Recognises a pooler that lends a server's session to a client for one transaction only."""

from sqlalchemy import Connection, Engine, text

from solvers.errors import Failure

_ROUNDS = 3


def shares_sessions(engine: Engine) -> bool:
    """Such a pooler gives two clients the same session in turn, or one client several."""
    with engine.connect() as first, engine.connect() as second:
        seen = [(_session(first), _session(second)) for _ in range(_ROUNDS)]
    return len(set(seen)) > 1 or seen[0][0] == seen[0][1]


def require_own_session(engine: Engine) -> None:
    if shares_sessions(engine):
        raise Failure(
            "MAKESPAN_DATABASE_URL names a pooler in transaction mode, and a coordinator needs session mode: "
            "it holds its campaign by a session's lock. Use the pooler's session mode, or the server's own "
            "port. The campaign is stored, and `makespan resume` runs it."
        )


def _session(connection: Connection) -> int:
    with connection.begin():
        return int(connection.execute(text("SELECT pg_backend_pid()")).scalar_one())
