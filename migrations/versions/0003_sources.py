"""Sources and their inbox."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "order_marks",
        sa.Column("source", sa.Text(collation="C"), nullable=False),
        sa.Column("work_order_id", sa.Text(collation="C"), nullable=False),
        sa.Column("site", sa.Text(collation="C"), nullable=False),
        sa.Column("ignored", sa.Boolean(), nullable=False),
        sa.Column("content_stamp", sa.ARRAY(sa.Double()), nullable=True),
        sa.Column("cancelled", sa.Boolean(), nullable=False),
        sa.Column("status_stamp", sa.ARRAY(sa.Double()), nullable=True),
        sa.Column("first_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("last_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("source", "work_order_id", "site", name=op.f("order_marks_pkey")),
    )
    op.create_table(
        "sources",
        sa.Column("name", sa.Text(collation="C"), nullable=False),
        sa.Column("preset", sa.Text(), nullable=False),
        sa.Column("overrides", postgresql.JSONB(), nullable=False),
        sa.Column("auth", sa.Text(), nullable=False),
        sa.Column("credentials", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("removed_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("name", name=op.f("sources_pkey")),
    )
    op.create_table(
        "messages",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("source", sa.Text(collation="C"), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("headers", postgresql.JSONB(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["source"], ["sources.name"], name=op.f("messages_source_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("messages_pkey")),
    )
    op.create_index(
        op.f("messages_source_received_at_index"),
        "messages",
        ["source", "received_at"],
        unique=False,
    )
    op.create_index(
        op.f("messages_state_id_index"),
        "messages",
        ["state", "id"],
        unique=False,
        postgresql_where=sa.text("state IN ('pending', 'held')"),
    )
