"""Closings cover events, not dates. Alarms get an owner, a due date and the day of the fix."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_INSTANT = sa.DateTime(timezone=True)
_NEW_COLUMNS: dict[str, dict[str, sa.types.TypeEngine[Any]]] = {
    "alarms": {
        "seen_level": sa.Text(),
        "seen_severity": sa.Double(),
        "seen_last_at": _INSTANT,
        "renewed_at": _INSTANT,
        "owner": sa.Text(),
        "due": sa.Date(),
        "fixed_at": _INSTANT,
    },
    "streams": {"carried_event_ids": sa.ARRAY(sa.BigInteger())},
    "told_alarms": {
        "renewed_at": _INSTANT,
        "owner": sa.Text(),
        "missed": sa.Date(),
        "fix": sa.Text(),
    },
}

# A closing covers its own events, and those that its asset or fleet had when it was closed.
# The audit log says which other ids were joined to the asset at that time.
_COVER = """
    WITH closed AS (
        SELECT a.*, s.settled_through,
            CASE a.outcome WHEN 'data_error' THEN interval '26 hours' ELSE interval '7 days' END
                AS leeway,
            (
                SELECT max(id) FROM changes
                WHERE subject = 'alarm' AND subject_id = a.id::text AND action = 'closed'
            ) AS logged
        FROM alarms AS a JOIN streams AS s USING (scope, subject_id, kind)
        WHERE a.ending = 'closed'
    ),
    joins AS (
        SELECT DISTINCT ON (closed.id, c.subject_id)
            closed.id AS alarm_id, c.subject_id AS asset_id, c.after ->> 'into' AS target, c.action
        FROM closed JOIN changes AS c ON c.id < closed.logged
        WHERE closed.scope = 'asset' AND c.subject = 'asset'
            AND c.action IN ('joined', 'separated') AND c.after ->> 'id' = c.subject_id
        ORDER BY closed.id, c.subject_id, c.id DESC
    ),
    ids AS (
        WITH RECURSIVE found AS (
            SELECT id AS alarm_id, subject_id AS asset_id FROM closed WHERE scope = 'asset'
            UNION
            SELECT joins.alarm_id, joins.asset_id FROM joins JOIN found
            ON joins.alarm_id = found.alarm_id AND joins.target = found.asset_id
            WHERE joins.action = 'joined'
        )
        SELECT * FROM found
        UNION
        SELECT closed.id, assets.id FROM closed JOIN assets ON assets.group_id = closed.subject_id
        WHERE closed.scope = 'group'
    ),
    pairs AS (
        SELECT closed.id AS alarm_id, e.id AS event_id
        FROM closed JOIN ids ON ids.alarm_id = closed.id
        JOIN events AS e ON e.kind = closed.kind AND ids.asset_id = CASE closed.scope
            WHEN 'asset' THEN coalesce(e.joined_from, e.asset_id) ELSE e.asset_id END
        WHERE e.received_at <= closed.ended_at AND e.occurred_at <= closed.settled_through
        UNION
        SELECT id, unnest(event_ids) FROM closed
    )
    INSERT INTO covered_events
    SELECT DISTINCT ON (e.id, closed.scope, closed.subject_id)
        e.id, closed.id, coalesce(e.joined_from, e.asset_id),
        e.occurred_at - closed.leeway, e.occurred_at + closed.leeway
    FROM pairs JOIN closed ON closed.id = pairs.alarm_id JOIN events AS e ON e.id = pairs.event_id
    WHERE NOT (e.cancelled OR e.excluded OR e.withdrawn)
    ORDER BY e.id, closed.scope, closed.subject_id, closed.id
"""
_SEEN = """
    UPDATE alarms SET seen_level = level, seen_severity = severity,
        seen_last_at = least(last_at, coalesce(acknowledged_at, last_at))
    WHERE acknowledged_at IS NOT NULL OR snoozed_until IS NOT NULL
"""


def upgrade() -> None:
    for table, columns in _NEW_COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind, nullable=True))
    op.add_column(
        "alarms", sa.Column("was_alarm", sa.Boolean(), nullable=False, server_default="false")
    )
    op.create_table(
        "covered_events",
        sa.Column("event_id", sa.BigInteger(), nullable=False),
        sa.Column("alarm_id", sa.BigInteger(), nullable=False),
        sa.Column("asset_id", sa.Text(collation="C"), nullable=False),
        sa.Column("earliest", _INSTANT, nullable=False),
        sa.Column("latest", _INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("event_id", "alarm_id", name="covered_events_pkey"),
    )
    op.create_index("covered_events_alarm_id_index", "covered_events", ["alarm_id"])
    op.execute(_COVER)
    op.execute(_SEEN)
    op.execute("UPDATE alarms SET was_alarm = true WHERE level = 'alarm'")
    op.execute("UPDATE alarms SET fixed_at = ended_at WHERE outcome = 'cause_found'")
    op.drop_column("streams", "settled_through")
    op.drop_column("streams", "settled_event_ids")
    op.execute("UPDATE plant SET needs_rescoring = true")
