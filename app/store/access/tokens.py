"""Tokens, browser sign-ins and failed attempts."""

from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from app.store.tables.access import failed_sign_ins, sign_ins, tokens

Role = Literal["ingest", "viewer", "engineer", "admin"]


class Token(NamedTuple):
    id: int
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


_TOKEN = [tokens.c[name] for name in Token._fields]
_LIVE = select(*_TOKEN).where(tokens.c.revoked_at.is_(None))
_BY_DIGEST = _LIVE.where(tokens.c.digest == bindparam("digest"))


def add_token(connection: Connection, name: str, role: Role, digest: str, now: datetime) -> Token:
    new = insert(tokens).values(name=name, role=role, digest=digest, created_at=now)
    return Token(*connection.execute(new.returning(*_TOKEN)).one())


def all_tokens(connection: Connection) -> list[Token]:
    return [Token(*row) for row in connection.execute(select(*_TOKEN).order_by(tokens.c.id))]


def live_token(connection: Connection, digest: str) -> Token | None:
    found = connection.execute(_BY_DIGEST, {"digest": digest}).first()
    return Token(*found) if found else None


def revoke(connection: Connection, token_id: int, now: datetime) -> Token | None:
    revoked = update(tokens).values(revoked_at=func.coalesce(tokens.c.revoked_at, now))
    found = connection.execute(revoked.where(tokens.c.id == token_id).returning(*_TOKEN)).first()
    return Token(*found) if found else None


def add_sign_in(
    connection: Connection,
    digest: str,
    expires_at: datetime,
    *,
    token_id: int | None = None,
    person_id: int | None = None,
) -> None:
    connection.execute(
        insert(sign_ins).values(
            digest=digest, token_id=token_id, person_id=person_id, expires_at=expires_at
        )
    )


def token_signed_in(connection: Connection, digest: str, now: datetime) -> Token | None:
    query = _LIVE.join(sign_ins).where(sign_ins.c.digest == digest, sign_ins.c.expires_at > now)
    return Token(*found) if (found := connection.execute(query).first()) else None


def has_sign_in(connection: Connection, digest: str, now: datetime) -> bool:
    query = select(sign_ins).where(sign_ins.c.digest == digest, sign_ins.c.expires_at > now)
    return connection.execute(query).first() is not None


def end_sign_ins(connection: Connection, digests: list[str], now: datetime) -> None:
    """End these, and forget those that have expired."""
    ended = sign_ins.c.digest.in_(digests) | (sign_ins.c.expires_at <= now)
    connection.execute(delete(sign_ins).where(ended))


def failures_since(connection: Connection, address: str, since: datetime) -> int:
    connection.execute(delete(failed_sign_ins).where(failed_sign_ins.c.at < since))
    query = select(func.count()).where(failed_sign_ins.c.address == address)
    return connection.execute(query).scalar_one()


def add_failure(connection: Connection, address: str, now: datetime) -> None:
    connection.execute(insert(failed_sign_ins).values(address=address, at=now))
