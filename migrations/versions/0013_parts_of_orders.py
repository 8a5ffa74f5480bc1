"""An event keeps the tasks and child orders that its cost is the sum of."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("events", sa.Column("parts", JSONB(), nullable=True))
