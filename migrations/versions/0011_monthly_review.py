"""A recipient may choose the monthly review."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column(
        "recipients",
        sa.Column("monthly_review", sa.Boolean(), nullable=False, server_default="false"),
    )
