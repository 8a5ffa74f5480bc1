"""What people did to an alarm is stored with its failures, and a closing names no modes."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0016"
down_revision = "0015"

_IDS = sa.ARRAY(sa.BigInteger())
# Each entry of a person's is an act. The last of its sort carries the values that stand.
_ACTS = """
    WITH done AS (
        SELECT c.id, c.action, a.id AS alarm_id,
            c.id = max(c.id) OVER (PARTITION BY a.id) AS is_last,
            c.id = max(c.id) FILTER (WHERE c.action = 'assigned') OVER (PARTITION BY a.id)
                AS is_last_assignment
        FROM alarms a JOIN changes c ON c.subject = 'alarm' AND c.subject_id = a.id::text
        WHERE c.action IN ('assigned', 'acknowledged', 'snoozed', 'commented', 'closed', 'reopened')
    )
    INSERT INTO acts (id, alarm_id, event_ids, subject_ids, inherited, sets)
    SELECT done.id, a.id, a.event_ids, ARRAY[a.subject_id], '{}',
        CASE WHEN is_last_assignment THEN jsonb_build_object('owner', a.owner, 'due', a.due)
            ELSE '{}' END
        || CASE WHEN is_last THEN jsonb_strip_nulls(jsonb_build_object(
            'note', a.note, 'handled_by', a.handled_by
        )) ELSE '{}' END
        || CASE WHEN is_last AND a.seen_level IS NOT NULL THEN jsonb_build_object(
            'acknowledged_at', a.acknowledged_at, 'snoozed_until', a.snoozed_until,
            'seen_level', a.seen_level, 'seen_severity', a.seen_severity,
            'seen_last_at', a.seen_last_at
        ) ELSE '{}' END
    FROM done JOIN alarms a ON a.id = done.alarm_id
"""
_KEPT_APART = """
    UPDATE covered_events c SET across_modes = false
    FROM alarms a, events e
    WHERE a.id = c.alarm_id AND e.id = c.event_id
      AND CASE WHEN a.mode = '' THEN e.mode ELSE '' END = ANY(a.modes_apart::text[])
"""


def upgrade() -> None:
    op.create_table(
        "acts",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("alarm_id", sa.BigInteger(), nullable=False),
        sa.Column("event_ids", _IDS, nullable=False),
        sa.Column("subject_ids", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("sets", JSONB(), nullable=False),
        sa.Column("inherited", _IDS, nullable=False),
        sa.PrimaryKeyConstraint("id", name="acts_pkey"),
    )
    op.create_index("acts_subject_ids_index", "acts", ["subject_ids"], postgresql_using="gin")
    op.execute(_ACTS)
    for name in ("inherited", "former_event_ids", "relapse_event_ids"):
        op.add_column("alarms", sa.Column(name, _IDS, nullable=False, server_default="{}"))
    op.add_column("alarms", sa.Column("continued_in", sa.BigInteger(), nullable=True))
    op.alter_column("covered_events", "in_burst", new_column_name="across_modes")
    op.execute(_KEPT_APART)
    op.drop_column("alarms", "modes_apart")
    op.drop_column("streams", "carried_event_ids")
    # Late failures between closed ones now count, and closed alarms move to where a join took them.
    op.execute(
        "UPDATE plant SET needs_rescoring = true "
        "WHERE EXISTS (SELECT FROM alarms WHERE ending IN ('closed', 'retracted'))"
    )
