"""Pulling orders from a CMMS's API."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "pulls",
        sa.Column("source", sa.Text(collation="C"), nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("since", sa.DateTime(timezone=True), nullable=True),
        sa.Column("every_minutes", sa.Integer(), nullable=False),
        sa.Column("progress", postgresql.JSONB(), nullable=True),
        sa.Column("last_result", postgresql.JSONB(), nullable=True),
        sa.ForeignKeyConstraint(["source"], ["sources.name"], name=op.f("pulls_source_fkey")),
        sa.PrimaryKeyConstraint("source", name=op.f("pulls_pkey")),
    )
