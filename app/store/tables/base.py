"""What every table module shares."""

from typing import Any

from sqlalchemy import BigInteger, Column, Date, DateTime, Identity, MetaData, Text
from sqlalchemy.dialects.postgresql import JSONB

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "ix": "%(table_name)s_%(column_0_N_name)s_index",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "fk": "%(table_name)s_%(column_0_N_name)s_fkey",
    }
)
Instant: DateTime = DateTime(timezone=True)
Json = JSONB(none_as_null=True)


def id_column() -> Column[int]:
    return Column("id", BigInteger, Identity(), primary_key=True)


def required(name: str, kind: Any, *extras: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, *extras, nullable=False, **options)


def handling_columns() -> list[Column[Any]]:
    """What people did about an alarm or a cluster, and how it ended."""
    return [
        Column("acknowledged_at", Instant),
        Column("snoozed_until", Instant),
        Column("ended_at", Instant),
        Column("ending", Text),
        Column("outcome", Text),
        Column("note", Text),
        Column("handled_by", Text),
        Column("owner", Text),
        Column("due", Date),
        Column("fixed_at", Instant),
    ]
