"""Brings a database to the newest revision. Alembic is slow to import, so it is loaded only for that."""

from pathlib import Path

from sqlalchemy import Connection, Engine, text

from solvers.errors import Failure

_UPGRADE_LOCK = int.from_bytes(b"makespan")


def migrations_folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    installed = package / "_migrations"
    return installed if installed.is_dir() else package.parent / "migrations"


def revisions() -> list[str]:
    """Oldest first. A revision's file begins with its number."""
    return sorted(path.name.partition("_")[0] for path in migrations_folder().glob("versions/[0-9]*.py"))


def current_revision(connection: Connection) -> str | None:
    # A query on the catalogue, unlike to_regclass, sees a table made while this transaction waited.
    made = "SELECT 1 FROM pg_tables WHERE tablename = 'alembic_version' AND schemaname = current_schema()"
    if connection.scalar(text(made)) is None:
        return None
    return connection.scalar(text("SELECT version_num FROM alembic_version"))


def upgrade(engine: Engine) -> None:
    with engine.begin() as connection:
        if not _is_newest(connection):
            lock_upgrades(connection)
            migrate(connection)


def lock_upgrades(connection: Connection) -> None:
    """Until the transaction ends."""
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _UPGRADE_LOCK})


def migrate(connection: Connection, revision: str = "head") -> None:
    """Within the caller's transaction, and in the first schema of its search path."""
    if _is_newest(connection):
        return

    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    command.upgrade(config, revision)


def _is_newest(connection: Connection) -> bool:
    found, known = current_revision(connection), revisions()
    if found is not None and found not in known:
        raise Failure(
            f"the database is newer than this program, or belongs to another: its schema has revision "
            f"{found}, and this makespan knows those up to {known[-1]}. Upgrade makespan."
        )
    return found == known[-1]
