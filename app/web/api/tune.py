"""The plant settings that Tune recommends."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.backtest.tune import Tuning
from app.web.middleware.access import Running, Viewer
from app.workflows.admin.tune import TuneQuery

router = APIRouter(tags=["backtest"])


@router.get("/tune")
def get_tuning(service: Running, _: Viewer, query: Annotated[TuneQuery, Query()]) -> Tuning:
    """The settings that suit the last three years of orders and a budget of alarms.

    It changes nothing. To apply them, send `settings` to `PATCH /settings`.
    """
    return query.run(service)
