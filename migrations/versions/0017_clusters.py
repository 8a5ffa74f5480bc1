"""Clusters, and what people did about them."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    instant, ids = sa.DateTime(timezone=True), sa.ARRAY(sa.BigInteger())
    op.create_table(
        "clusters",
        sa.Column("id", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("rises", JSONB(), nullable=False),
        sa.Column("first_flagged", sa.Date(), nullable=False),
        sa.Column("last_flagged", sa.Date(), nullable=False),
        sa.Column("event_ids", ids, nullable=False),
        sa.Column("took_over", ids, nullable=False, server_default="{}"),
        sa.Column("opened_at", instant, nullable=False),
        sa.Column("acknowledged_at", instant),
        sa.Column("snoozed_until", instant),
        sa.Column("ended_at", instant),
        sa.Column("ending", sa.Text()),
        sa.Column("outcome", sa.Text()),
        sa.Column("note", sa.Text()),
        sa.Column("handled_by", sa.Text()),
        sa.Column("owner", sa.Text()),
        sa.Column("due", sa.Date()),
        sa.Column("fixed_at", instant),
    )
