"""An event's failure mode and downtime, and a stream for each mode."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    key = sa.Text(collation="C")
    op.add_column("events", sa.Column("stated_mode", key, nullable=True))
    op.add_column("events", sa.Column("mode", key, nullable=True))
    op.add_column("events", sa.Column("downtime_hours", sa.Double(), nullable=True))
    for table in ("streams", "alarms"):
        op.add_column(table, sa.Column("mode", key, nullable=False, server_default=""))
    stream = ["scope", "subject_id", "kind", "mode"]
    op.drop_constraint("streams_pkey", "streams")
    op.create_primary_key("streams_pkey", "streams", stream)
    op.drop_index("one_open_alarm_a_stream", "alarms")
    op.create_index(
        "one_open_alarm_a_stream",
        "alarms",
        stream,
        unique=True,
        postgresql_where=sa.text("ended_at IS NULL"),
    )
