"""Alembic revisions of the campaign database."""
