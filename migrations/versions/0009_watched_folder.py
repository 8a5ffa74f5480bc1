"""What the watched folder needs to know of an import: its file's digest, and where it is kept."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("imports", sa.Column("digest", sa.Text()))
    op.add_column("imports", sa.Column("kept_as", sa.Text()))
