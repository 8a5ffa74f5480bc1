"""The administration of tokens."""

from fastapi import APIRouter, Request, Response

from app.intake.validation import validated
from app.store.access import tokens
from app.web.api.admin.tokens import TokenRequest
from app.web.api.common import RecordId
from app.web.forms.fields import FormFields
from app.web.middleware.access import Admin, Running
from app.web.views.rendering import page, see_other
from app.workflows.admin import access
from app.workflows.service import Service

router = APIRouter()
_PATH = "/ui/admin/tokens"


def _tokens_page(request: Request, service: Service, made: object = None) -> Response:
    with service.reading() as transaction:
        found = tokens.all_tokens(transaction.connection)
    return page(request, "tokens.html", tokens=found, made=made, base_url=service.settings.base_url)


@router.get(_PATH)
def tokens_page(request: Request, service: Running, _: Admin) -> Response:
    return _tokens_page(request, service)


@router.post(_PATH)
def create_token(request: Request, service: Running, caller: Admin, fields: FormFields) -> Response:
    body = validated(TokenRequest, fields)
    made = service.run_as(caller.name, access.create_token, body.name, body.role)
    return _tokens_page(request, service, made)


@router.post(_PATH + "/{token_id}/revoke")
def revoke_token(request: Request, service: Running, caller: Admin, token_id: RecordId) -> Response:
    token = service.run_as(caller.name, access.revoke_token, token_id)
    return see_other(request, _PATH, f"The token of {token.name} is revoked.")
