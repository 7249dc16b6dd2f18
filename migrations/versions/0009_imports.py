"""Campaigns that came from a file."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.execute("ALTER TABLE campaigns ADD imported_at timestamptz")
    op.execute("COMMENT ON COLUMN campaigns.imported_at IS 'Null for a campaign that was submitted here.'")
