"""A closing covers its burst in the asset's other modes; and two more indexes."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column(
        "covered_events",
        sa.Column("in_burst", sa.Boolean(), nullable=False, server_default="false"),
    )
    op.add_column("alarms", sa.Column("modes_apart", sa.ARRAY(sa.Text()), nullable=True))
    op.add_column("alarms", sa.Column("closed_with", sa.BigInteger(), nullable=True))
    # An earlier closing's burst runs from the first row of its strongest test.
    op.execute(
        """
        UPDATE covered_events c SET in_burst = true
        FROM alarms a, events e
        WHERE a.id = c.alarm_id AND e.id = c.event_id AND a.level = 'alarm'
          AND e.occurred_at <= a.last_at
          AND e.occurred_at >= (
              SELECT coalesce(min(burst.at), a.first_at) FROM (
                  SELECT r.at FROM map_rows r JOIN streams s USING (series)
                  WHERE (s.scope, s.subject_id, s.kind, s.mode)
                      = (a.scope, a.subject_id, a.kind, a.mode)
                    AND r.at <= a.strongest_at
                  ORDER BY r.at DESC LIMIT (a.strongest ->> 'burst')::int
              ) burst
          )
        """
    )
    op.create_index("events_occurred_at_index", "events", ["occurred_at"])
    op.create_index("assets_joined_to_index", "assets", ["joined_to"])
