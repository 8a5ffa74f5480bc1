"""A changed list of modes is applied a few assets at a time, and the plant keeps the place."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.add_column("plant", sa.Column("modes_sorted_up_to", sa.Text()))
