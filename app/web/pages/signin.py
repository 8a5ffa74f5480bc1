"""Signing a browser in with a token, and out again."""

from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Request, Response

from app.web.middleware.access import COOKIE, Running, client_address, is_cross_site
from app.web.views.rendering import own_path, page, see_other
from app.workflows.admin import access
from app.workflows.service import Service

router = APIRouter()


@router.get("/signin")
def sign_in_page(request: Request, service: Running, token: str = "", next: str = "/") -> Response:
    if token:
        return _sign_in(request, service, token, next)
    return page(request, "signin.html", next=next, refusal=None)


@router.post("/signin")
def sign_in(
    request: Request,
    service: Running,
    token: Annotated[str, Form()] = "",
    next: Annotated[str, Form()] = "/",
) -> Response:
    if is_cross_site(request, service.settings):
        raise HTTPException(403, "This form was posted from another site.")
    return _sign_in(request, service, token, next)


@router.post("/signout")
def sign_out(request: Request, service: Running) -> Response:
    key = request.cookies.get(COOKIE, "")
    service.run(lambda transaction: access.sign_out(transaction, service.settings, key))
    response = see_other(request, "/signin")
    response.delete_cookie(COOKIE, path=service.settings.root_path or "/")
    return response


def _sign_in(request: Request, service: Service, token: str, wanted: str) -> Response:
    settings = service.settings
    address = client_address(request, settings)
    if service.run(lambda transaction: access.has_failed_too_often(transaction, address)):
        refusal = "Too many wrong tokens came from this address. Try again in five minutes."
        response: Response = page(request, "signin.html", status=429, next=wanted, refusal=refusal)
        response.headers["Retry-After"] = f"{access.FAILURES_WITHIN.total_seconds():.0f}"
        return response
    key = service.run(
        lambda transaction: access.sign_in(transaction, settings, token.strip(), address)
    )
    if not key:
        refusal = "That token is not known, or it was revoked."
        return page(request, "signin.html", status=401, next=wanted, refusal=refusal)
    response = see_other(request, own_path(wanted))
    response.set_cookie(
        COOKIE,
        key,
        max_age=int(access.SIGN_IN_LASTS.total_seconds()),
        path=settings.root_path or "/",
        secure=settings.base_url.startswith("https:"),
        httponly=True,
        # Strict would drop the cookie when the visit starts from a link in the digest.
        samesite="lax",
    )
    return response
