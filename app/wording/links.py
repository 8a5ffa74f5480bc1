"""The paths that pages and mail link to."""

from urllib.parse import quote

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
