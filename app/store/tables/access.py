"""Who may come in. Secrets are stored only as digests."""

from sqlalchemy import BigInteger, Column, ForeignKey, Index, Table, Text

from app.store.tables.base import Instant, id_column, metadata, required

tokens = Table(
    "tokens",
    metadata,
    id_column(),
    required("name", Text),
    required("role", Text),
    required("digest", Text, unique=True),
    required("created_at", Instant),
    Column("revoked_at", Instant),
)

people = Table(
    "people",
    metadata,
    id_column(),
    required("email", Text, unique=True),
    required("role", Text),
    required("added_at", Instant),
)

sign_in_links = Table(
    "sign_in_links",
    metadata,
    Column("digest", Text, primary_key=True),
    required("person_id", BigInteger, ForeignKey("people.id", ondelete="CASCADE")),
    # The page that was asked for.
    required("path", Text),
    required("expires_at", Instant),
    Column("used_at", Instant),
)

# Recent requests for a link, whether or not the address is listed.
link_requests = Table(
    "link_requests",
    metadata,
    id_column(),
    required("client", Text),
    required("email_digest", Text),
    required("at", Instant),
)

sign_ins = Table(
    "sign_ins",
    metadata,
    Column("digest", Text, primary_key=True),
    # With no token and no person it is EIPWATCH_ADMIN_TOKEN's, and the digest is keyed with that.
    Column("token_id", BigInteger, ForeignKey("tokens.id")),
    required("expires_at", Instant),
    Column("person_id", BigInteger, ForeignKey("people.id", ondelete="CASCADE")),
)

failed_sign_ins = Table(
    "failed_sign_ins",
    metadata,
    id_column(),
    required("address", Text),
    required("at", Instant),
    Index(None, "address", "at"),
)
