"""Imports of files, and what each one left out or found already there."""

from sqlalchemy import ARRAY, BigInteger, Column, ForeignKey, Integer, LargeBinary, Table, Text

from app.store.tables.base import Instant, Json, id_column, metadata, required

imports = Table(
    "imports",
    metadata,
    id_column(),
    required("name", Text),
    required("state", Text),
    required("actor", Text),
    required("options", Json),
    required("started_at", Instant),
    # A running import writes this every second, so silence means that its process has gone.
    required("seen_at", Instant),
    Column("progress", Json),
    Column("finished_at", Instant),
    Column("report", Json),
    Column("error", Text),
    Column("undone_at", Instant),
    Column("undone_by", Text),
    # The SHA-256 of the file.
    Column("digest", Text),
    # The file's path in the watched folder, for as long as it waits there for a person.
    Column("kept_as", Text),
)


def _import_id() -> Column[int]:
    return Column("import_id", ForeignKey("imports.id", ondelete="CASCADE"), primary_key=True)


# A file waits here between the page's preview and its import, since any replica may be asked next.
import_uploads = Table("import_uploads", metadata, _import_id(), required("content", LargeBinary))

import_rejections = Table(
    "import_rejections",
    metadata,
    _import_id(),
    Column("position", Integer, primary_key=True),
    Column("sheet", Text),
    required("line", Integer),
    required("reason", Text),
    required("cells", ARRAY(Text)),
)

# The events that a file listed and did not create. Undoing an earlier import must leave them.
import_overlaps = Table(
    "import_overlaps",
    metadata,
    _import_id(),
    Column("position", Integer, primary_key=True),
    required("event_ids", ARRAY(BigInteger)),
)

# {asset id: names of the settings that a file states}, whether or not it changed them.
import_settings = Table(
    "import_settings",
    metadata,
    _import_id(),
    Column("position", Integer, primary_key=True),
    required("names", Json),
)
