"""Who gets the digest, the messages to them, and what each has been told."""

from sqlalchemy import ARRAY, BigInteger, Boolean, Column, Date, Index, Integer, Table, Text, text

from app.store.tables.base import Instant, Json, id_column, metadata, required

recipients = Table(
    "recipients",
    metadata,
    id_column(),
    Column("name", Text),
    Column("email", Text),
    # A secret, kept as it is since it must be sent.
    Column("url", Text),
    Column("service", Text),
    required("groups", ARRAY(Text)),
    required("level", Text),
    required("at_once", Boolean),
    required("all_clear", Boolean),
    required("monthly_review", Boolean, server_default="false"),
    required("locations", ARRAY(Text), server_default="{}"),
)

# `destination` is not a foreign key, since those named by EIPWATCH_DIGEST_TO are not stored.
outbox = Table(
    "outbox",
    metadata,
    id_column(),
    required("destination", Text),
    required("recipient", Text),
    required("occasion", Text),
    required("day", Date),
    required("message_id", Text),
    required("state", Text),
    required("queued_at", Instant),
    required("attempts", Integer),
    Column("attempted_at", Instant),
    Column("last_error", Text),
    # The last attempt may have arrived, so the next must say the same.
    required("in_doubt", Boolean),
    Column("subject", Text),
    Column("text", Text),
    Column("html", Text),
    # What goes into the `told_` tables once this is accepted.
    Column("tells", Json),
    Column("written_at", Instant),
    Column("sent_at", Instant),
    Index(None, "destination", "id"),
    Index(None, "sent_at"),
    Index(
        "one_daily_digest_a_day",
        "destination",
        "day",
        unique=True,
        postgresql_where=text("occasion = 'daily'"),
    ),
    Index(
        "one_waiting_message_a_destination",
        "destination",
        unique=True,
        postgresql_where=text("state = 'waiting'"),
    ),
)

told_alarms = Table(
    "told_alarms",
    metadata,
    Column("destination", Text, primary_key=True),
    Column("alarm_id", BigInteger, primary_key=True),
    required("level", Text),
    required("event_ids", ARRAY(BigInteger)),
    Column("snoozed_until", Instant),
    Column("ending", Text),
    Column("renewed_at", Instant),
    Column("owner", Text),
    # The due date that it was reported to have missed.
    Column("missed", Date),
    Column("fix", Text),
    Index(None, "destination", postgresql_where=text("ending IS NULL")),
)

told_notices = Table(
    "told_notices",
    metadata,
    Column("destination", Text, primary_key=True),
    Column("topic", Text, primary_key=True),
    required("mark", BigInteger),
)
