"""Clusters, as they were last found, and what people did about them."""

from sqlalchemy import ARRAY, BigInteger, Column, Date, Table, Text

from app.store.tables.base import Instant, Json, metadata, required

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
)
