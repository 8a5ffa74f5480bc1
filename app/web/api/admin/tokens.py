"""Making, listing and revoking tokens."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, Field

from app.domain.fields import Id
from app.domain.settings import StrictModel
from app.store.access import tokens
from app.store.access.tokens import Role
from app.web.api.common import Cursor, Limit, Page, RecordId, page_of, read_cursor
from app.web.middleware.access import Admin, Running
from app.workflows.admin import access

router = APIRouter(tags=["tokens"])


class TokenRequest(StrictModel):
    name: Id = Field(description="The person or system; the audit log records changes under it.")
    role: Role


class TokenOut(BaseModel):
    id: int
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


class NewToken(TokenOut):
    token: str = Field(description="Shown only here.")


@router.get("/tokens")
def list_tokens(
    service: Running, _: Admin, limit: Limit = 100, after: Cursor = None
) -> Page[TokenOut]:
    """Oldest first, revoked ones too."""
    last_id = read_cursor(after, int) or 0
    with service.reading() as transaction:
        found = [token for token in tokens.all_tokens(transaction.connection) if token.id > last_id]
    return page_of(found, limit, lambda token: TokenOut(**token._asdict()), lambda token: token.id)


@router.post("/tokens")
def create_token(service: Running, caller: Admin, body: TokenRequest) -> NewToken:
    """Make a token."""
    token, secret = service.run_as(caller.name, access.create_token, body.name, body.role)
    return NewToken(**token._asdict(), token=secret)


@router.delete("/tokens/{token_id}")
def revoke_token(service: Running, caller: Admin, token_id: RecordId) -> TokenOut:
    """Revoke a token, which also ends its browser sign-ins."""
    token = service.run_as(caller.name, access.revoke_token, token_id)
    return TokenOut(**token._asdict())
