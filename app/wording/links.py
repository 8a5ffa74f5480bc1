"""The paths that pages and mail link to."""

from datetime import date
from urllib.parse import quote, urlencode

from app.domain.settings import FAILURE


def quote_id(subject_id: str) -> str:
    return quote(subject_id, safe="")


def map_path(scope: str, subject_id: str, kind: str = FAILURE, mode: str = "") -> str:
    path = f"/{scope}s/{quote_id(subject_id)}/map"
    if mode:
        return f"{path}?mode={quote_id(mode)}"
    return path if kind == FAILURE else f"{path}?kind={quote_id(kind)}"


def group_path(group_id: str) -> str:
    return f"/ui/groups/{quote_id(group_id)}"


def orders_path(first: date, last: date, **wanted: str | bool | None) -> str:
    return _with_days("/ui/orders", first, last, **wanted)


def review_path(first: date, last: date, **wanted: str | None) -> str:
    return _with_days("/ui/review", first, last, **wanted)


def _with_days(path: str, first: date, last: date, **more: str | bool | None) -> str:
    given = {name: value for name, value in more.items() if value}
    return f"{path}?{urlencode({'from': first, 'to': last} | given)}"
