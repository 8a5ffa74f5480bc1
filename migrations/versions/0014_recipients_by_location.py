"""A recipient may be narrowed to some locations."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.add_column(
        "recipients",
        sa.Column("locations", sa.ARRAY(sa.Text()), nullable=False, server_default="{}"),
    )
