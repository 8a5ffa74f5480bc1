"""Events, readings and settings: what was sent and what people stated."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Computed,
    Date,
    Double,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
    text,
)

from app.store.tables.base import Instant, Json, id_column, metadata, required

# Ids compare byte by byte: faster, and the same on every server.
Key = Text(collation="C")

plant = Table(
    "plant",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    required("timezone", Text),
    required("settings", Json),
    # Raised by a migration that changes how rows are scored, and lowered by the next start.
    required("needs_rescoring", Boolean, server_default="false"),
    # While a changed list of modes is being applied: the last asset that follows it.
    Column("modes_sorted_up_to", Text),
)

groups = Table("groups", metadata, Column("id", Key, primary_key=True), required("settings", Json))

assets = Table(
    "assets",
    metadata,
    Column("id", Key, primary_key=True),
    required("settings", Json),
    Column("group_id", Key, Computed("settings ->> 'group'", persisted=True), index=True),
    Column("joined_to", Key, index=True),
)

# No foreign key to assets: a long import must not hold rows that a posted event needs.
events = Table(
    "events",
    metadata,
    id_column(),
    required("key", Key),
    required("source", Key),
    required("site", Key),
    Column("work_order_id", Text),
    required("asset_id", Key),
    required("kind", Key),
    required("occurred_at", Instant),
    required("has_time", Boolean),
    Column("description", Text),
    Column("cost", Double),
    Column("meter", Double),
    required("cancelled", Boolean),
    Column("updated_at", Instant),
    required("excluded", Boolean),
    required("withdrawn", Boolean),
    Column("as_sent", Json),
    Column("joined_from", Key),
    required("origin", Text),
    Column("import_id", BigInteger),
    required("received_at", Instant),
    required("revision", Integer),
    Column("moved_from", Json),
    required("cancelled_by_sender", Boolean),
    Column("stated_mode", Key),
    # Follows from `stated_mode`, the description and the plant's list of modes.
    Column("mode", Key),
    Column("downtime_hours", Double),
    Column("parts", Json),
    UniqueConstraint("key", "source", "site"),
    Index(None, "asset_id", "kind", "occurred_at"),
    Index(None, "occurred_at"),
    Index(None, "source", "received_at", postgresql_where=text("origin <> 'file'")),
)

waiting_statuses = Table(
    "waiting_statuses",
    metadata,
    Column("key", Key, primary_key=True),
    Column("source", Key, primary_key=True),
    Column("site", Key, primary_key=True),
    required("cancelled", Boolean),
    Column("updated_at", Instant),
)

readings = Table(
    "readings",
    metadata,
    Column("asset_id", Key, primary_key=True),
    Column("unit", Key, primary_key=True),
    Column("at", Instant, primary_key=True),
    required("value", Double),
    required("new_meter", Boolean),
    Column("old_meter_value", Double),
    # The id under which it was sent, where that id has been joined to another.
    Column("joined_from", Key),
)

fits = Table(
    "fits",
    metadata,
    Column("group_id", Key, primary_key=True),
    Column("kind", Key, primary_key=True),
    Column("unit", Key, primary_key=True),
    Column("valid_from", Date, primary_key=True),
    required("events", Double),
    required("exposure", Double),
    required("pooled_events", Double),
    required("pooled_exposure", Double),
    # {asset id: [events, exposure]}, so that an asset can be left out of its own pooled mean.
    required("members", Json),
    Column("import_id", BigInteger),
)

changes = Table(
    "changes",
    metadata,
    id_column(),
    required("at", Instant),
    required("actor", Text),
    required("subject", Text),
    required("subject_id", Key),
    required("action", Text),
    Column("reason", Text),
    Column("before", Json),
    Column("after", Json),
    Column("import_id", BigInteger),
    Index(None, "subject", "subject_id"),
    Index(None, "import_id", postgresql_where=text("import_id IS NOT NULL")),
)
