"""Signing a browser in, by a mailed link or with a token, and out again."""

from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, BackgroundTasks, Depends, Form, HTTPException, Request, Response

from app.errors import InputError
from app.notify.sign_in_mail import mail_sign_in_link
from app.store.access.people import SignInLink
from app.web.middleware.access import COOKIE, Running, client_address, is_cross_site
from app.web.views.rendering import own_path, page, see_other
from app.workflows.admin import access, people
from app.workflows.service import SYSTEM, Service

router = APIRouter()
_Field = Annotated[str, Form()]
_LONGEST_PATH = 2000


async def _refuse_other_sites(request: Request, service: Running) -> None:
    if is_cross_site(request, service.settings):
        raise HTTPException(403, "This form was posted from another site.")


_OWN_SITE_ONLY = [Depends(_refuse_other_sites)]


@router.get("/signin")
def sign_in_page(request: Request, service: Running, token: str = "", next: str = "/") -> Response:
    if token:
        return sign_in_with_token(request, service, token, next)
    return _form(request, next)


@router.post("/signin", dependencies=_OWN_SITE_ONLY)
def sign_in_with_token(
    request: Request, service: Running, token: _Field = "", next: _Field = "/"
) -> Response:
    settings = service.settings
    client = client_address(request, settings)
    if service.run_as(SYSTEM, access.has_failed_too_often, client):
        refusal = "Too many wrong tokens came from this address. Try again in five minutes."
        return _retry_after(
            access.FAILURES_WITHIN, _form(request, next, 429, token_refusal=refusal)
        )
    key = service.run_as(SYSTEM, access.sign_in, settings, token.strip(), client)
    if not key:
        return _form(
            request, next, 401, token_refusal="That token is not known, or it was revoked."
        )
    return _signed_in(request, service, key, next)


@router.post("/signin/mail", dependencies=_OWN_SITE_ONLY)
def ask_for_link(
    request: Request,
    service: Running,
    afterwards: BackgroundTasks,
    email: _Field = "",
    next: _Field = "/",
) -> Response:
    """The address is looked up after the answer, so that its timing cannot say who is listed."""
    try:
        address = people.clean_email(email)
    except InputError:
        refusal = "Type a mail address, such as name@example.com."
        return _form(request, next, 422, refusal=refusal, email=email[:500])
    client = client_address(request, service.settings)
    if not service.run_as(SYSTEM, people.allow_link_request, address, client):
        refusal = (
            "Too many links were asked for. Use one that has come, or try again in "
            f"{people.LINK_MINUTES} minutes."
        )
        form = _form(request, next, 429, refusal=refusal, email=address)
        return _retry_after(people.LINK_LASTS, form)
    path = own_path(next) if next.isprintable() and len(next) <= _LONGEST_PATH else "/"
    afterwards.add_task(mail_sign_in_link, service, address, path)
    return page(
        request,
        "signin_sent.html",
        next=path,
        minutes=people.LINK_MINUTES,
        has_mail_server=bool(service.settings.smtp_url),
    )


@router.get("/signin/link")
def link_page(request: Request, service: Running, key: str = "") -> Response:
    """Only shows a button. Mail scanners open links, and some run scripts, but press nothing."""
    with service.reading() as transaction:
        link = people.find_link(transaction, key)
    if link and link.works_at(transaction.now):
        return page(request, "signin_link.html", key=key, person=link.person)
    return _dead_link(request, service, link)


@router.post("/signin/link", dependencies=_OWN_SITE_ONLY)
def sign_in_by_link(request: Request, service: Running, key: _Field = "") -> Response:
    link, browser_key = service.run(
        lambda transaction: (
            people.find_link(transaction, key),
            people.sign_in_by_link(transaction, key),
        )
    )
    if link and browser_key:
        return _signed_in(request, service, browser_key, link.path)
    return _dead_link(request, service, link)


@router.post("/signout")
def sign_out(request: Request, service: Running) -> Response:
    key = request.cookies.get(COOKIE, "")
    service.run_as(SYSTEM, access.sign_out, service.settings, key)
    response = see_other(request, "/signin")
    response.delete_cookie(COOKIE, path=service.settings.root_path or "/")
    return response


def _form(request: Request, wanted: str, status: int = 200, **shown: str) -> Response:
    values = {"refusal": "", "token_refusal": "", "email": ""} | shown
    return page(request, "signin.html", status=status, next=wanted, **values)


def _retry_after(wait: timedelta, response: Response) -> Response:
    response.headers["Retry-After"] = f"{wait.total_seconds():.0f}"
    return response


def _dead_link(request: Request, service: Service, link: SignInLink | None) -> Response:
    """A browser that is signed in goes on to the page; any other can ask for a new link."""
    wanted, key = link.path if link else "/", request.cookies.get(COOKIE, "")
    if service.read(access.caller_signed_in, service.settings, key):
        return see_other(request, wanted)
    return _form(request, wanted, 401, refusal="That link is used or too old. Ask for a new one.")


def _signed_in(request: Request, service: Service, key: str, wanted: str) -> Response:
    response = see_other(request, own_path(wanted))
    response.set_cookie(
        COOKIE,
        key,
        max_age=int(access.SIGN_IN_LASTS.total_seconds()),
        path=service.settings.root_path or "/",
        secure=service.settings.base_url.startswith("https:"),
        httponly=True,
        # Strict would drop the cookie when the visit starts from a link in the digest.
        samesite="lax",
    )
    return response
