"""The senders of webhooks, and what they sent."""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    text,
)

from app.store.tables.base import Instant, Json, id_column, metadata, required
from app.store.tables.events import Key

sources = Table(
    "sources",
    metadata,
    Column("name", Key, primary_key=True),
    required("preset", Text),
    required("overrides", Json),
    required("auth", Text),
    # Digests of tokens; or signing secrets, which must be readable to check a signature.
    required("credentials", ARRAY(Text)),
    required("created_at", Instant),
    Column("removed_at", Instant),
)

pulls = Table(
    "pulls",
    metadata,
    Column("source", Key, ForeignKey("sources.name"), primary_key=True),
    required("url", Text),
    required("secret", Text),
    Column("since", Instant),
    required("every_minutes", Integer),
    Column("progress", Json),
    Column("last_result", Json),
)

messages = Table(
    "messages",
    metadata,
    id_column(),
    required("source", Key, ForeignKey("sources.name")),
    required("received_at", Instant),
    required("headers", Json),
    required("body", LargeBinary),
    required("state", Text),
    Column("reason", Text),
    # The site and number of its order, where it has one record and was held.
    Column("about_order", Text),
    Column("body_dropped_at", Instant),
    Index(None, "source", "received_at"),
    Index(None, "state", "id", postgresql_where=text("state IN ('pending', 'held')")),
)

# What a source last said of each of its orders, those that are not failures included.
order_marks = Table(
    "order_marks",
    metadata,
    Column("source", Key, primary_key=True),
    Column("work_order_id", Key, primary_key=True),
    Column("site", Key, primary_key=True),
    required("ignored", Boolean),
    Column("content_stamp", ARRAY(Double)),
    required("cancelled", Boolean),
    Column("status_stamp", ARRAY(Double)),
    Column("first_at", Instant),
    Column("last_at", Instant),
    required("is_guess", Boolean, server_default="false"),
)

feed_faults = Table(
    "feed_faults",
    metadata,
    Column("way", Key, primary_key=True),
    Column("place", Key, primary_key=True),
    required("reason", Text),
    required("since", Instant),
    required("last_at", Instant),
    required("times", BigInteger),
)

# The events cannot show these, since one copy of the order may have replaced the other.
id_pairs = Table(
    "id_pairs",
    metadata,
    Column("source", Key, primary_key=True),
    Column("work_order_id", Key, primary_key=True),
    Column("in_file", Key, primary_key=True),
    Column("in_feed", Key, primary_key=True),
    required("dismissed", Boolean),
)
