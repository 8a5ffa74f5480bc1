"""What stops the orders, assets that files and a feed call differently, and dropped bodies."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"

_KEY = sa.Text(collation="C")
_INSTANT = sa.DateTime(timezone=True)
# Where a file's copy of an order and a feed's were both stored, the evidence is still there.
_PAIRS_SO_FAR = """
INSERT INTO id_pairs
SELECT DISTINCT sent.source, sent.key, filed.asset_id, sent.asset_id, false
FROM events sent JOIN events filed USING (key)
WHERE sent.origin <> 'file' AND filed.origin = 'file' AND sent.work_order_id IS NOT NULL
AND filed.asset_id <> sent.asset_id AND filed.source IN (sent.source, 'default')
AND (filed.site = '' OR sent.site = '' OR lower(filed.site) = lower(sent.site))
AND NOT filed.withdrawn AND filed.as_sent IS NULL AND sent.as_sent IS NULL
AND filed.occurred_at - sent.occurred_at BETWEEN interval '-60 days' AND interval '60 days'
"""
# The last part of a stamp is its message's id. MaintainX's webhooks have no work type.
_GUESSES_SO_FAR = """
UPDATE order_marks SET is_guess = true FROM sources, messages
WHERE sources.name = order_marks.source AND sources.preset = 'maintainx'
AND messages.id = order_marks.content_stamp[3]::bigint
AND messages.headers ->> 'user-agent' IS DISTINCT FROM 'eipwatch pull'
"""


def upgrade() -> None:
    op.create_table(
        "feed_faults",
        sa.Column("way", _KEY, primary_key=True),
        sa.Column("place", _KEY, primary_key=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("since", _INSTANT, nullable=False),
        sa.Column("last_at", _INSTANT, nullable=False),
        sa.Column("times", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "id_pairs",
        sa.Column("source", _KEY, primary_key=True),
        sa.Column("work_order_id", _KEY, primary_key=True),
        sa.Column("in_file", _KEY, primary_key=True),
        sa.Column("in_feed", _KEY, primary_key=True),
        sa.Column("dismissed", sa.Boolean(), nullable=False),
    )
    op.add_column("messages", sa.Column("about_order", sa.Text()))
    op.add_column("messages", sa.Column("body_dropped_at", _INSTANT))
    op.add_column(
        "order_marks", sa.Column("is_guess", sa.Boolean(), nullable=False, server_default="false")
    )
    op.execute(_PAIRS_SO_FAR)
    op.execute(_GUESSES_SO_FAR)
