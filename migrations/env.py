"""Alembic's entry point. `scheduler_jobs.database.schema` supplies the connection and its transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
