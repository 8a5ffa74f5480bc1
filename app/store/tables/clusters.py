"""Clusters, as they were last found, and what people did about them."""

from sqlalchemy import ARRAY, BigInteger, Column, Date, Table

from app.store.tables.base import Instant, Json, handling_columns, metadata, required

# Its id comes from the alarms' sequence, so that one id names either: in the audit log, in
# `told_alarms` and in the forms by which people handle both.
clusters = Table(
    "clusters",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    # The rise that names it, and then those that are listed under it.
    required("rises", Json),
    required("first_flagged", Date),
    required("last_flagged", Date),
    required("event_ids", ARRAY(BigInteger)),
    # The clusters that held its failures before. Their comments are its own.
    required("took_over", ARRAY(BigInteger), server_default="{}"),
    required("opened_at", Instant),
    *handling_columns(),
)
