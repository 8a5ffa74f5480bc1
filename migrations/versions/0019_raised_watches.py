"""The watch from which an alarm was raised."""

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    ids = sa.ARRAY(sa.BigInteger())
    op.add_column("alarms", sa.Column("watch_event_ids", ids, nullable=False, server_default="{}"))
