"""What scoring makes of the events: streams, their rows and their alarms."""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    Sequence,
    Table,
    Text,
    text,
)

from app.store.tables.base import Instant, Json, handling_columns, id_column, metadata, required
from app.store.tables.events import Key

series_ids = Sequence("series_ids", metadata=metadata)

streams = Table(
    "streams",
    metadata,
    Column("scope", Key, primary_key=True),
    Column("subject_id", Key, primary_key=True),
    Column("kind", Key, primary_key=True),
    Column("mode", Key, primary_key=True, server_default=""),
    # Names the stream's rows. A rebuild writes a new series aside, then points here to it.
    required("series", BigInteger),
    required("version", BigInteger),
    Column("open_alarm_id", BigInteger),
)

map_rows = Table(
    "map_rows",
    metadata,
    Column("series", BigInteger, primary_key=True),
    Column("at", Instant, primary_key=True),
    Column("position", Integer, primary_key=True),
    required("n", Integer),
    required("event_id", BigInteger),
    required("has_time", Boolean),
    required("interval", Double),
    required("estimated", Boolean),
    required("baseline", Text),
    required("total", Double),
    required("sum_of_totals", Double),
    required("mean", Double),
    Column("chance", Double),
    Column("laplace_p", Double),
    required("span", Double),
    required("level", Text),
    *(Column(f"p{k}", Double) for k in range(1, 7)),
)

stale_series = Table(
    "stale_series", metadata, Column("series", BigInteger, primary_key=True, autoincrement=False)
)

alarms = Table(
    "alarms",
    metadata,
    id_column(),
    required("scope", Key),
    required("subject_id", Key),
    required("kind", Key),
    required("level", Text),
    required("first_at", Instant),
    required("last_at", Instant),
    required("flagged_rows", Integer),
    required("event_ids", ARRAY(BigInteger)),
    required("strongest_at", Instant),
    required("strongest", Json),
    required("unit", Text),
    required("prior", Double),
    # The adjusted chance of the strongest row, by which alarms are ranked.
    required("severity", Double),
    required("opened_at", Instant),
    required("changed_at", Instant),
    *handling_columns(),
    # The episode as it was when a person last acknowledged or snoozed it.
    Column("seen_level", Text),
    Column("seen_severity", Double),
    Column("seen_last_at", Instant),
    # Set while the episode has outgrown that. The acknowledgement and the snooze are then void.
    Column("renewed_at", Instant),
    # It is at alarm level, or was before a change to the data or the settings.
    required("was_alarm", Boolean, server_default="false"),
    required("mode", Key, server_default=""),
    # The alarm on the same burst whose closing closed this one too.
    Column("closed_with", BigInteger),
    # The acts that were done to other alarms, on failures that this one holds.
    required("inherited", ARRAY(BigInteger), server_default="{}"),
    # Set on a retracted alarm whose failures another has taken over.
    Column("continued_in", BigInteger),
    # Events that it had flagged before a change. If one is flagged again, the alarm comes back.
    required("former_event_ids", ARRAY(BigInteger), server_default="{}"),
    # The events of the watch from which it was last raised. An undoing can leave only these.
    required("watch_event_ids", ARRAY(BigInteger), server_default="{}"),
    # The failures that showed its fix to have failed, when its mode's stream was last changed.
    required("relapse_event_ids", ARRAY(BigInteger), server_default="{}"),
    Index(None, "scope", "subject_id"),
    Index(None, "ended_at"),
    Index(
        "one_open_alarm_a_stream",
        "scope",
        "subject_id",
        "kind",
        "mode",
        unique=True,
        postgresql_where=text("ended_at IS NULL"),
    ),
)

# An event stays covered while it is sent for this asset, and its date is within these bounds.
covered_events = Table(
    "covered_events",
    metadata,
    Column("event_id", BigInteger, primary_key=True),
    Column("alarm_id", BigInteger, primary_key=True, index=True),
    required("asset_id", Key),
    required("earliest", Instant),
    required("latest", Instant),
    # It is one of the failures that raised the alarm, and so is covered both among all failures
    # and under its mode, unless the other of the two had an alarm of its own.
    required("across_modes", Boolean, server_default="false"),
)

# What people did to alarms. An alarm's owner, due date and the like are what its acts come to.
acts = Table(
    "acts",
    metadata,
    # That of its entry in `changes`.
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    required("alarm_id", BigInteger),
    required("event_ids", ARRAY(BigInteger)),
    required("subject_ids", ARRAY(Text)),
    required("sets", Json),
    required("inherited", ARRAY(BigInteger)),
    Index(None, "subject_ids", postgresql_using="gin"),
)
