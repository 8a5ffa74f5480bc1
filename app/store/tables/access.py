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

sign_ins = Table(
    "sign_ins",
    metadata,
    Column("digest", Text, primary_key=True),
    # Null for EIPWATCH_ADMIN_TOKEN, which is not stored; the digest is then keyed with that token.
    Column("token_id", BigInteger, ForeignKey("tokens.id")),
    required("expires_at", Instant),
)

failed_sign_ins = Table(
    "failed_sign_ins",
    metadata,
    id_column(),
    required("address", Text),
    required("at", Instant),
    Index(None, "address", "at"),
)
