"""Renders pages. Every value is escaped, and every link carries the proxy's sub-path."""

import re
from collections.abc import Mapping
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from app.domain.dates import day_of
from app.domain.setting_fields import in_sentence
from app.domain.settings import SETTINGS
from app.store import subjects
from app.web.forms.fields import as_typed
from app.web.forms.settings import boxes_of
from app.wording import numbers, sentences
from app.wording.clusters import cluster_path
from app.wording.links import group_path, map_path, quote_id
from app.wording.shading import SHADES
from app.workflows.alarms import sentences as alarm_sentences


@pass_context
def _when(context: Context, instant: datetime, has_time: bool = True) -> str:
    local = instant.astimezone(context["zone"])
    return f"{local:%Y-%m-%d %H:%M}" if has_time else f"{local:%Y-%m-%d}"


@pass_context
def _ago(context: Context, instant: datetime) -> str:
    days = (day_of(context["now"], context["zone"]) - day_of(instant, context["zone"])).days
    return {-1: "tomorrow", 0: "today", 1: "yesterday"}.get(days, f"{days:,} days ago")


@pass_context
def _money(context: Context, value: float) -> str:
    return numbers.money(value, context["currency"]())


templates = Environment(
    loader=FileSystemLoader(Path(__file__).parents[1] / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters.update(
    when=_when,
    ago=_ago,
    money=_money,
    quantity=numbers.quantity,
    amount=numbers.amount,
    probability=numbers.probability,
    short_probability=numbers.short_probability,
    odds=numbers.odds,
    percent=numbers.percent,
    unit_name=numbers.unit_name,
    quote_id=quote_id,
    typed=as_typed,
    in_sentence=in_sentence,
)
templates.globals.update(
    alarm_wording=alarm_sentences,
    wording=sentences,
    map_path=map_path,
    cluster_path=cluster_path,
    group_path=group_path,
    shades=SHADES,
    setting_fields=SETTINGS,
    settings_boxes=boxes_of,
)
_NOTICE_COOKIE = "eipwatch_notice"


def wants_page(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "")


def url_of(request: Request, path: str, query: Mapping[str, object] | None = None) -> str:
    """A link to one of our paths. Query values that are None or empty are left out."""
    given = urlencode({name: v for name, v in (query or {}).items() if v not in (None, "")}, True)
    joiner = "&" if "?" in path else "?"
    return f"{request.app.state.service.settings.root_path}{path}{given and joiner}{given}"


def path_and_query(request: Request) -> str:
    """Where the browser is, without the proxy's sub-path."""
    path = quote(request.scope["path"].removeprefix(request.scope["root_path"]), safe="/%")
    query = request.scope["query_string"].decode(errors="replace")
    return f"{path}?{query}" if query else path


def page(request: Request, template: str, *, status: int = 200, **values: Any) -> HTMLResponse:
    service = request.app.state.service
    notice = unquote(request.cookies.get(_NOTICE_COOKIE, ""))

    @cache
    def currency() -> str | None:
        """Read only for a page that shows money, since an error page may have no database."""
        with service.reading() as transaction:
            return subjects.currency(transaction.connection)

    html = templates.get_template(template).render(
        request=request,
        caller=getattr(request.state, "caller", None),
        zone=service.zone,
        now=service.clock(),
        url=lambda path, **query: url_of(request, path, query),
        notice=notice,
        currency=currency,
        here_path=path_and_query(request),
        **values,
    )
    # A page may name a folder whose name is not UTF-8.
    response = HTMLResponse(html.encode(errors="replace"), status)
    if notice:
        response.delete_cookie(_NOTICE_COOKIE, path=url_of(request, "/"))
    return response


def see_other(request: Request, path: str, notice: str = "", **query: object) -> RedirectResponse:
    """Send the browser on after a form. The next page shows `notice` once."""
    response = RedirectResponse(url_of(request, path, query), 303)
    if notice:
        text, within = quote(notice[:300], safe=""), url_of(request, "/")
        response.set_cookie(_NOTICE_COOKIE, text, max_age=60, path=within, httponly=True)
    return response


def ask_first(
    request: Request, question: str, fields: Mapping[str, str], back: str
) -> HTMLResponse:
    """Answer a form with a question. A yes sends its fields again, with `confirmed`."""
    again = {**fields, "back": back, "confirmed": "true"}
    return page(request, "question.html", status=409, question=question, fields=again, back=back)


def own_path(wanted: str) -> str:
    """A path that a form asks to return to, unless a browser would take it for another site."""
    return wanted if re.match(r"/(?![/\\\s])", wanted) else "/"
