"""A flag that asks for a rescoring, raised where there are fleets, whose intervals have changed."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column(
        "plant", sa.Column("needs_rescoring", sa.Boolean(), nullable=False, server_default="false")
    )
    op.execute(
        "UPDATE plant SET needs_rescoring = "
        """EXISTS (SELECT FROM groups WHERE settings @> '{"fleet": true}')"""
    )
