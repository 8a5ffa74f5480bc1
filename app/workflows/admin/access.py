"""Tokens and browser sign-ins."""

import hashlib
import hmac
import secrets
from datetime import timedelta
from typing import Literal, NamedTuple

from app.environment import Settings
from app.errors import NotFoundError
from app.store.access import people, tokens
from app.store.access.tokens import Role, Token
from app.store.postgres import locks
from app.store.postgres.database import Connection
from app.workflows.service import Transaction

SIGN_IN_LASTS = timedelta(days=30)
FAILURES_ALLOWED, FAILURES_WITHIN = 10, timedelta(minutes=5)


Right = Literal["post", "read", "change", "administer"]
_RIGHTS: dict[Role, tuple[Right, ...]] = {
    "ingest": ("post",),
    "viewer": ("read",),
    "engineer": ("post", "read", "change"),
    "admin": ("post", "read", "change", "administer"),
}


class Caller(NamedTuple):
    name: str
    """A listed person's mail address, a token's name, or the name that a proxy gives."""
    role: Role

    def may(self, right: Right) -> bool:
        return right in _RIGHTS[self.role]


ADMIN = Caller("admin", "admin")


def roles_that_may(right: Right) -> list[Role]:
    return [role for role, rights in _RIGHTS.items() if right in rights]


def new_secret() -> str:
    return f"eip_{secrets.token_urlsafe(32)}"


def hash_of(secret: str) -> str:
    """Our secrets are random and long, so a fast hash guards them as well as a slow one."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create_token(transaction: Transaction, name: str, role: Role) -> tuple[Token, str]:
    """Return the token and its secret, which cannot be had again."""
    secret = new_secret()
    token = tokens.add_token(transaction.connection, name, role, hash_of(secret), transaction.now)
    transaction.log("token", token.id, "created", after={"name": name, "role": role})
    return token, secret


def create_first_token(transaction: Transaction) -> str | None:
    """Make an admin token, unless any token has ever been made."""
    connection = transaction.connection
    locks.hold(connection, locks.Named.FIRST_TOKEN)
    return None if tokens.all_tokens(connection) else create_token(transaction, *ADMIN)[1]


def revoke_token(transaction: Transaction, token_id: int) -> Token:
    """Its browser sign-ins end with it."""
    if not (token := tokens.revoke(transaction.connection, token_id, transaction.now)):
        raise NotFoundError(f"There is no token {token_id}.")
    transaction.log("token", token.id, "revoked")
    return token


def is_admin_token(settings: Settings, secret: str) -> bool:
    admin = settings.admin_token
    return bool(admin and hmac.compare_digest(hash_of(admin.get_secret_value()), hash_of(secret)))


def caller_with_token(connection: Connection, secret: str) -> Caller | None:
    token = tokens.live_token(connection, hash_of(secret))
    return token and Caller(token.name, token.role)


def has_failed_too_often(transaction: Transaction, address: str) -> bool:
    failures = tokens.failures_since(
        transaction.connection, address, transaction.now - FAILURES_WITHIN
    )
    return failures >= FAILURES_ALLOWED


def sign_in(transaction: Transaction, settings: Settings, secret: str, address: str) -> str | None:
    """Trade a token for a browser's key. A wrong token counts against the address."""
    key, expires_at = new_secret(), transaction.now + SIGN_IN_LASTS
    if is_admin_token(settings, secret):
        tokens.add_sign_in(transaction.connection, _admin_hash(settings, key), expires_at)
    elif token := tokens.live_token(transaction.connection, hash_of(secret)):
        tokens.add_sign_in(transaction.connection, hash_of(key), expires_at, token_id=token.id)
    else:
        tokens.add_failure(transaction.connection, address, transaction.now)
        return None
    return key


def caller_signed_in(transaction: Transaction, settings: Settings, key: str) -> Caller | None:
    connection = transaction.connection
    if token := tokens.token_signed_in(connection, hash_of(key), transaction.now):
        return Caller(token.name, token.role)
    if person := people.person_signed_in(connection, hash_of(key), transaction.now):
        return Caller(person.email, person.role)
    is_admin = tokens.has_sign_in(connection, _admin_hash(settings, key), transaction.now)
    return ADMIN if is_admin else None


def sign_out(transaction: Transaction, settings: Settings, key: str) -> None:
    tokens.end_sign_ins(
        transaction.connection, [hash_of(key), _admin_hash(settings, key)], transaction.now
    )


def _admin_hash(settings: Settings, key: str) -> str:
    """Keyed by the admin token, so that changing that token ends its sign-ins."""
    admin = settings.admin_token.get_secret_value() if settings.admin_token else ""
    return hmac.new(admin.encode(), key.encode(errors="replace"), "sha256").hexdigest()
